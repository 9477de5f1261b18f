export interface ButtonOptions<Payload> {
  /** The reaction's key: an emoji, or any text. */
  emoji: string;
  /** JSON that the callback gets as `ctx.payload`. */
  data: Payload;
  /** Shown in a legend under the message. */
  label?: string | undefined;
  /** The button that is pressed again and again. It goes first, the only place where a tap does not move it. */
  primary?: boolean | undefined;
  /** It confirms or destroys something, so the second tap of a double tap never presses it. */
  confirms?: boolean | undefined;
}

/** One reaction that can be pressed. */
export class EmojiButton<Payload = unknown> {
  readonly emoji: string;
  readonly data: Payload;
  readonly label: string | undefined;
  readonly primary?: boolean | undefined;
  readonly confirms?: boolean | undefined;

  constructor(options: ButtonOptions<Payload>) {
    this.emoji = options.emoji;
    this.data = options.data;
    this.label = options.label;
    this.primary = options.primary;
    this.confirms = options.confirms;
  }
}
