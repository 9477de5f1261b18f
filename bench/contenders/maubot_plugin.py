"""The benchmark's work, as a maubot plugin."""

from maubot import MessageEvent, Plugin
from maubot.handlers import command, event
from mautrix.types import EventType, MessageType, ReactionEvent, TextMessageEventContent


class Bench(Plugin):
    async def start(self) -> None:
        self.pages: dict[str, int] = {}

    @command.new("echo")
    @command.argument("text", pass_raw=True)
    async def echo(self, evt: MessageEvent, text: str) -> None:
        await evt.reply(text, markdown=False)

    @command.new("book")
    async def book(self, evt: MessageEvent) -> None:
        message = await evt.reply("Page 0", markdown=False)
        self.pages[message] = 0
        for key in "0123456789":
            await self.client.react(evt.room_id, message, key)

    @event.on(EventType.REACTION)
    async def turn(self, evt: ReactionEvent) -> None:
        message = evt.content.relates_to.event_id
        if evt.sender == self.client.mxid or message not in self.pages:
            return
        self.pages[message] += 1
        content = TextMessageEventContent(msgtype=MessageType.NOTICE, body=f"Page {self.pages[message]}")
        content.set_edit(message)
        await self.client.send_message(evt.room_id, content)
