// The least SDK that a bundle can be built against, so that these tests are about the loader alone.
export const loader = {
  Module: class {},
  command(options: { help?: string }): () => void {
    if (!options.help) throw new Error("help is required");
    return () => undefined;
  },
};
