// Between two messages, all that a module is lies in its WebAssembly memory. A copy of that moves it to another thread.

export const PAGE_BYTES = 65_536;
const BLANK = Buffer.alloc(PAGE_BYTES);

/** Blank pages are left out: most of an instance's stack is blank, and writing to a page is what makes it cost memory. */
export interface MemoryImage {
  pageCount: number;
  /** The numbers of the pages that `bytes` holds, in order. */
  pages: number[];
  bytes: ArrayBuffer;
}

const pageOf = (buffer: ArrayBuffer, page: number): Uint8Array => new Uint8Array(buffer, page * PAGE_BYTES, PAGE_BYTES);

function writtenPages(buffer: ArrayBuffer, usedBytes: number): number[] {
  const all = Array.from({ length: Math.ceil(usedBytes / PAGE_BYTES) }, (_, page) => page);
  return all.filter((page) => !BLANK.equals(pageOf(buffer, page)));
}

/** Nothing past `usedBytes` is read. */
export function takeImage({ buffer }: WebAssembly.Memory, usedBytes: number): MemoryImage {
  const pages = writtenPages(buffer, usedBytes);
  const bytes = new ArrayBuffer(pages.length * PAGE_BYTES);
  for (const [at, page] of pages.entries()) pageOf(bytes, at).set(pageOf(buffer, page));
  return { pageCount: buffer.byteLength / PAGE_BYTES, pages, bytes };
}

/** Overwrites a memory of the image's size, of which `usedBytes` have been in use. */
export function restoreImage({ buffer }: WebAssembly.Memory, usedBytes: number, { pages, bytes }: MemoryImage): void {
  for (const page of writtenPages(buffer, usedBytes)) pageOf(buffer, page).fill(0);
  for (const [at, page] of pages.entries()) pageOf(buffer, page).set(pageOf(bytes, at));
}
