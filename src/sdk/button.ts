export interface ButtonOptions<Payload> {
  /** The reaction's key: an emoji, or any text. */
  emoji: string;
  /** JSON that the callback gets as `ctx.payload`. */
  data: Payload;
  /** Shown in a legend under the message. */
  label?: string | undefined;
}

/** One reaction that can be pressed. */
export class EmojiButton<Payload = unknown> {
  readonly emoji: string;
  readonly data: Payload;
  readonly label: string | undefined;

  constructor(options: ButtonOptions<Payload>) {
    this.emoji = options.emoji;
    this.data = options.data;
    this.label = options.label;
  }
}
