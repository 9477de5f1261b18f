/** Lets each module have a few pieces of work under way. The rest wait in one queue, in their order. */
export class ConcurrencyQuota {
  readonly #modules = new Map<string, { running: number; waiting: (() => void)[] }>();

  constructor(private readonly most: number) {}

  async during<T>(module: string, work: () => Promise<T>): Promise<T> {
    const use = this.#modules.get(module) ?? { running: 0, waiting: [] };
    this.#modules.set(module, use);
    if (use.running < this.most) use.running++;
    else await new Promise<void>((resolve) => use.waiting.push(resolve));
    try {
      return await work();
    } finally {
      const next = use.waiting.shift();
      if (next) next();
      else if (--use.running === 0) this.#modules.delete(module);
    }
  }
}
