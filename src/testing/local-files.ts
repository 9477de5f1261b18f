import { fileTooLarge, RequestFailure, type Upload } from "../matrix/homeserver.ts";

export interface FileCapacity {
  files: number;
  fileBytes: number;
}

/** The in-process homeserver's uploads, by their addresses. Past its capacity, the oldest are forgotten. */
export class LocalFiles extends Map<string, Upload> {
  constructor(
    private readonly newId: () => string,
    private readonly capacity?: FileCapacity,
  ) {
    super();
  }

  /** Gives the file's address. */
  add(file: Upload): string {
    const url = `mxc://local/${this.newId()}`;
    this.set(url, file);
    if (this.capacity) this.#forgetOldest(this.capacity);
    return url;
  }

  read(url: string, maxBytes: number): Uint8Array {
    const file = this.get(url);
    if (!file) throw new RequestFailure("refused", "The message has no file on a homeserver.");
    if (file.bytes.length > maxBytes) throw fileTooLarge(maxBytes);
    return file.bytes;
  }

  #forgetOldest({ files, fileBytes }: FileCapacity): void {
    let total = [...this.values()].reduce((sum, { bytes }) => sum + bytes.length, 0);
    for (const [url, { bytes }] of this) {
      if (total <= fileBytes && this.size <= files) break;
      this.delete(url);
      total -= bytes.length;
    }
  }
}
