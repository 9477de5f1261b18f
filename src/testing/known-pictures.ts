import type { ImageProcess } from "../features/images/process.ts";
import type { Picture } from "../features/images/protocol.ts";
import { hashFiles } from "../loader/cache.ts";

const MOST_PICTURES = 50;

/** Has `images` work only on what is not `known`, since its process takes longer to start than a scenario to run. */
export function reusePictures(images: ImageProcess, known: Map<string, Picture>): void {
  const work = images.work.bind(images);
  images.work = async (module, request, wanted) => {
    const key = hashFiles([[JSON.stringify([module, request.options]), request.bytes]]);
    const picture = known.get(key) ?? (await work(module, request, wanted));
    if (known.size < MOST_PICTURES) known.set(key, picture);
    return picture;
  };
}
