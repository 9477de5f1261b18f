// A device's id is chosen by its client, so it may not be fit to show or to type.
const TYPABLE_ID = /^[\w+/=.:-]{1,64}$/;

/** The chat command that shows the verification with a device. */
export function verifyCommand(prefix: string, deviceId: string | undefined): string {
  return deviceId !== undefined && TYPABLE_ID.test(deviceId) ? `${prefix}verify ${deviceId}` : `${prefix}verify`;
}
