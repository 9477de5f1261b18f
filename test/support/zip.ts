import { crc32, deflateRawSync } from "node:zlib";

export interface ZipEntry {
  /** Bytes are written as they are, without the UTF-8 flag. */
  name: string | Uint8Array;
  content?: string | Uint8Array;
  /** 0 stores and 8 deflates; any other method is only claimed. */
  method?: number;
  flags?: number;
  /** The Unix mode. Without one, the entry is marked as made on Windows. */
  mode?: number;
  /** Puts sizes and checksum after the data, as Finder and other streaming writers do. */
  streamed?: boolean;
  extra?: Uint8Array;
  claimedSize?: number;
  claimedCrc?: number;
}

function fields(...values: [bytes: number, value: number][]): Buffer {
  return Buffer.concat(
    values.map(([bytes, value]) => {
      const buffer = Buffer.alloc(bytes);
      buffer.writeUIntLE(value, 0, bytes);
      return buffer;
    }),
  );
}

const u16 = (...values: number[]) => fields(...values.map((value): [number, number] => [2, value]));
const u32 = (...values: number[]) => fields(...values.map((value): [number, number] => [4, value]));

/** A zip of the given files, or of entries spelt out field by field, which may be ones that no library would write. */
export function makeZip(files: ZipEntry[] | Record<string, string | Uint8Array>, comment = ""): Buffer {
  const entries: ZipEntry[] = Array.isArray(files)
    ? files
    : Object.entries(files).map(([name, content]) => ({ name, content }));
  const bodies: Buffer[] = [];
  const listing: Buffer[] = [];
  let offset = 0;
  for (const entry of entries) {
    const { method = 8, mode = 0, streamed = false, extra = Buffer.alloc(0) } = entry;
    const name = Buffer.from(entry.name);
    const content = Buffer.from(entry.content ?? "");
    const data = method === 8 ? deflateRawSync(content) : content;
    const flags = (entry.flags ?? 0) | (typeof entry.name === "string" ? 0x800 : 0) | (streamed ? 8 : 0);
    const start = u16(20, flags, method, 0, 0x21);
    const sizes = u32(entry.claimedCrc ?? crc32(content), data.length, entry.claimedSize ?? content.length);
    const lengths = u16(name.length, extra.length);
    const header = [u32(0x04034b50), start, streamed ? u32(0, 0, 0) : sizes, lengths, name, extra];
    const body = Buffer.concat([...header, data, ...(streamed ? [u32(0x08074b50), sizes] : [])]);
    const madeBy = u16(mode ? 0x31e : 20);
    listing.push(u32(0x02014b50), madeBy, start, sizes, lengths, u16(0, 0, 0), u32(mode * 0x10000, offset));
    listing.push(name, Buffer.from(extra));
    bodies.push(body);
    offset += body.length;
  }
  const directory = Buffer.concat(listing);
  const end = [u32(0x06054b50), u16(0, 0, entries.length, entries.length), u32(directory.length, offset)];
  return Buffer.concat([...bodies, directory, ...end, u16(comment.length), Buffer.from(comment)]);
}

/** The extra field in which 7-Zip and WinRAR give the Unicode form of a name written in a code page. */
export function unicodePathField(raw: Uint8Array, name: string): Buffer {
  const data = Buffer.concat([Buffer.of(1), u32(crc32(raw)), Buffer.from(name)]);
  return Buffer.concat([u16(0x7075, data.length), data]);
}
