import { html, loader, type Mx, type Text, utils } from "keymoji";
import type { Failure } from "./download.ts";
import { type Entry, toEntry } from "./parse.ts";
import { strings } from "./strings.ts";
import type { Subscription } from "./subscription.ts";
import { fill } from "./template.ts";

/** How feeds and their entries are put into words, for the commands and the checks alike. */
export abstract class Wording extends loader.Module {
  strings = strings;

  protected async word(mx: Mx, { title: feed, template }: Subscription, entry: Entry): Promise<Text> {
    const { time, categories, ...texts } = entry;
    const date = template && time ? mx.format.dateTime(time) : "";
    const markdown = template && fill(template, { ...texts, feed, date, categories: categories.join(", ") });
    // A template can come to nothing for an entry that lacks its fields.
    return markdown?.trim() ? utils.markdown(markdown) : this.t("entry", { feed, entry: this.linkTo(entry) });
  }

  protected linkTo({ title, link }: Entry): Text {
    return link ? html`<a href="${link}">${title}</a>` : title || this.t("untitled");
  }

  protected lineOf({ number, title, source, trouble }: Subscription): Text {
    const line = this.t("line", { number, title, url: source.url.replace(/\/\/[^/]*@/, "//") });
    if (!trouble) return line;
    const values = { count: trouble.count, why: this.explain(trouble) };
    return html.join([line, this.t(trouble.reason === "gone" ? "stopped" : "failing", values)]);
  }

  protected filtersOf({ only, except }: Subscription): Text {
    const lines = [only && this.t("only", { pattern: only }), except && this.t("except", { pattern: except })];
    return only || except ? html.join(lines.filter(Boolean)) : this.t("unfiltered");
  }

  protected async looksOf(mx: Mx, subscription: Subscription): Promise<Text> {
    const { template, latest = toEntry({ title: "…", body: "…", link: "/" }, subscription.source.url) } = subscription;
    const sample = this.t("sample", { entry: await this.word(mx, subscription, latest) });
    return template ? html`${this.t("template", { template })}${sample}` : sample;
  }

  protected explain({ reason, detail }: Failure): Text {
    return this.t(reason, { detail });
  }
}
