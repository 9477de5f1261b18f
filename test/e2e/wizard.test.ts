import { expect, onTestFinished, test } from "vitest";
import { BotProcess, Chat, User } from "./support/index.ts";
import { NioUser } from "./support/nio.ts";

const ADVERT = `import { loader, step, wizard } from "keymoji";
export const Meta = { name: "Advert", description: "For a test", version: "1.0.0", tags: [] };
export class AdvertModule extends loader.Module {
  strings = {};
  advert = wizard("advert", {
    steps: {
      title: step.text("Title?"),
      price: step.number("Price?"),
      photo: step.photo("Photo?"),
      sure: step.confirm("Post it?"),
    },
    done: async ({ title, price, photo }, ctx) =>
      ctx.reply(\`#\${await this.db.increment("posted")} \${title} for \${price}\`, { media: photo }),
  });
  @loader.command({ help: "Sell something" })
  sell(_mx, event) { return this.advert.start(event); }
  @loader.command({ help: "Count the adverts" })
  async posted() { return String(await this.db.get("posted")); }
}`;

test("a wizard in an encrypted room goes on after kills, finishes once, and sends its photo again", async () => {
  const [account, owner] = await Promise.all([User.register("bot"), NioUser.register("owner")]);
  onTestFinished(() => owner.close());
  const bot = await BotProcess.start({ account, owners: [owner], modules: { "advert.js": ADVERT } });
  onTestFinished(() => bot.close());
  const chat = await Chat.open(owner, account, { encrypted: true });
  const { roomId } = chat;
  await chat.ask(".sell");
  expect((await chat.ask("Bike")).content.body).toContain("Step 2 of 4\nPrice?");

  await bot.kill();
  const price = await owner.say(roomId, "1 200,5");
  await bot.start();
  expect((await chat.replyTo(price)).content.body).toContain("Step 3 of 4\nPhoto?");

  const file = await owner.uploadEncrypted("pixels");
  const photo = await owner.send(roomId, "m.room.message", { msgtype: "m.image", body: "bike.png", file });
  const { event_id: card } = await chat.replyTo(photo);
  await chat.button(card, "✅");
  const tap = await owner.react(roomId, card, "✅");
  await bot.kill();
  await bot.start();
  expect((await chat.edited(card, tap)).body).toBe("Done.");

  expect((await chat.ask(".posted")).content.body).toBe("1");
  const adverts = chat.events.filter(({ sender, content }) => sender === account.id && content.msgtype === "m.image");
  expect(adverts.map(({ content }) => content.body)).toEqual(["#1 Bike for 1200.5"]);
  expect(String(await owner.downloadEncrypted(adverts[0].content.file))).toBe("pixels");
});
