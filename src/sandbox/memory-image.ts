// Between two messages, all that a module is lies in its WebAssembly memory. A copy of that moves it to another
// thread, or spares a later machine the evaluation of the same script.

export const PAGE_BYTES = 65_536;
const BLANK = Buffer.alloc(PAGE_BYTES);

/** Blank pages are left out: most of an instance's stack is blank, and writing to a page is what makes it cost memory. */
export interface MemoryImage<Bytes extends ArrayBufferLike = ArrayBufferLike> {
  pageCount: number;
  /** The numbers of the pages that `bytes` holds, in order. */
  pages: number[];
  bytes: Bytes;
}

const pageOf = (buffer: ArrayBufferLike, page: number): Uint8Array =>
  new Uint8Array(buffer, page * PAGE_BYTES, PAGE_BYTES);

export function writtenPages({ buffer }: WebAssembly.Memory, usedBytes: number): number[] {
  const all = Array.from({ length: Math.ceil(usedBytes / PAGE_BYTES) }, (_, page) => page);
  return all.filter((page) => !BLANK.equals(pageOf(buffer, page)));
}

/** Nothing past `usedBytes` is read. */
export function takeImage<Bytes extends ArrayBufferLike>(
  memory: WebAssembly.Memory,
  usedBytes: number,
  Bytes: new (length: number) => Bytes,
): MemoryImage<Bytes> {
  const { buffer } = memory;
  const pages = writtenPages(memory, usedBytes);
  const bytes = new Bytes(pages.length * PAGE_BYTES);
  for (const [at, page] of pages.entries()) pageOf(bytes, at).set(pageOf(buffer, page));
  return { pageCount: buffer.byteLength / PAGE_BYTES, pages, bytes };
}

/** Overwrites a memory of the image's size, which is blank but for its `written` pages. */
export function restoreImage({ buffer }: WebAssembly.Memory, written: number[], { pages, bytes }: MemoryImage): void {
  for (const page of written) pageOf(buffer, page).fill(0);
  for (const [at, page] of pages.entries()) pageOf(buffer, page).set(pageOf(bytes, at));
}
