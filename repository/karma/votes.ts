export type Value = 1 | -1;

/** The emoji that count as votes in a room. */
export interface Keys {
  up: string[];
  down: string[];
}

// Clients differ in the variation selector, and users in skin tone.
const plain = (key: string): string => key.replace(/\uFE0F|\p{Emoji_Modifier}/gu, "");

export function valueOfKey(key: string, { up, down }: Keys): Value | undefined {
  const isAmong = (keys: string[]): boolean => keys.map(plain).includes(plain(key));
  if (isAmong(up)) return 1;
  return isAmong(down) ? -1 : undefined;
}

export function valueOfReply(body: string, keys: Keys): Value | undefined {
  const text = body.trim();
  // Words may follow praise, but "+1 555 0100" is a phone number and "-1 outside" is the weather.
  if (/^\+[1+](?:[\s,.!]*$|[\s,.!]+[^\s\d,.!(])/.test(text)) return 1;
  if (/^-[1-]$/.test(text)) return keys.down.length > 0 ? -1 : undefined;
  return valueOfKey(text, keys);
}
