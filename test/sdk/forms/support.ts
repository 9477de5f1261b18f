import { moduleSource } from "../../support/bot.ts";

const IMPORTS = 'import { buttonData, buttonRouter, conversation, step, wizard } from "keymoji";';

/** The files of a module that defines `form`, which `.go [initial as JSON]` starts. */
export const formModule = (definition, rest = "") => ({
  "forms.ts": moduleSource(
    "Forms",
    `form = ${definition};
     @loader.command({ help: "Start", allowedFor: "everyone" })
     go(_mx, event) { return this.form.start(event, event.args ? JSON.parse(event.args) : undefined); }
     @loader.command({ help: "Something else", allowedFor: "everyone" })
     other() { return "other"; }
     ${rest}`,
    { top: IMPORTS },
  ),
});

export const MINUTE = 60_000;
export const replyTo = ({ id }) => ({ content: { "m.relates_to": { "m.in_reply_to": { event_id: id } } } });
