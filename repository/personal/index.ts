import { Away } from "./away.ts";
import { DeadRooms } from "./dead-rooms.ts";
import { config, Part } from "./part.ts";
import { Quotes } from "./quotes.ts";
import { Unsend } from "./unsend.ts";

export const Meta = {
  name: "Personal",
  description: "On your own account: away replies, deleting messages, quote cards, leaving dead rooms",
  version: "1.0.0",
  tags: ["personal", "pictures"],
  permissions: ["own-messages", "read:history", "read:rooms", "manage:rooms", "send:any-room"],
};

export class PersonalModule extends Part {
  config = config;
  away = new Away();
  unsend = new Unsend();
  quotes = new Quotes();
  deadRooms = new DeadRooms();
}
