export type Keep = <T extends { close(): unknown }>(resource: T) => T;

/** Runs `work`, and then closes all that it has passed to `keep`, the latest first. */
export async function scoped<T>(work: (keep: Keep) => Promise<T>): Promise<T> {
  const kept: { close(): unknown }[] = [];
  try {
    return await work((resource) => {
      kept.unshift(resource);
      return resource;
    });
  } finally {
    for (const resource of kept) await resource.close();
  }
}
