import type { MemoryImage } from "./memory-image.ts";

/** The memory of machines that had just evaluated their scripts. Past `mostBytes`, the least recently used go. */
export class StartImages {
  readonly #images = new Map<string, MemoryImage>();
  #bytes = 0;

  constructor(private readonly mostBytes: number) {}

  get(key: string): MemoryImage | undefined {
    const image = this.#images.get(key);
    if (image) this.set(key, image);
    return image;
  }

  set(key: string, image: MemoryImage): void {
    this.#delete(key);
    this.#images.set(key, image);
    this.#bytes += image.bytes.byteLength;
    for (const oldest of this.#images.keys()) {
      if (this.#bytes <= this.mostBytes) return;
      this.#delete(oldest);
    }
  }

  #delete(key: string): void {
    this.#bytes -= this.#images.get(key)?.bytes.byteLength ?? 0;
    this.#images.delete(key);
  }
}
