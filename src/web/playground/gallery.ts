import { bestVersion, byModule, EXAMPLE_TAG, rank } from "../../manage/repositories/choose.ts";
import { shippedModules } from "../../manage/repositories/shipped.ts";
import type { GalleryItem } from "../../manage/types/playground.ts";

export async function gallery(): Promise<GalleryItem[]> {
  const samples = new Map((await shippedModules()).map(({ entry, sample }) => [entry, sample]));
  const newest = [...byModule([...samples.keys()]).values()].flatMap((versions) => bestVersion(versions) ?? []);
  return rank(newest, "").map((entry) => {
    const { name, version, description, permissions, tags } = entry;
    return {
      name,
      version,
      description,
      permissions,
      isExample: tags.includes(EXAMPLE_TAG),
      sample: samples.get(entry),
    };
  });
}
