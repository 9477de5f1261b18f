export interface HelperCalls {
  "rooms.isDirect": (args: { roomId: string }) => boolean;
}
