"""One matrix-nio device, driven by JSON lines on standard input. It ends when that closes."""

import asyncio
import base64
import json
import os
import sys
import tempfile
import traceback

from nio import AsyncClient, AsyncClientConfig, ShareGroupSessionResponse, SyncResponse
from nio.crypto import decrypt_attachment, encrypt_attachment
from nio.store import SqliteMemoryStore

SYNC_FILTER = {"presence": {"not_types": ["*"]}, "room": {"timeline": {"limit": 5000}}}


class Client(AsyncClient):
    """Can keep room keys back, as a slow server would."""

    held = None

    async def _send(self, response_class, *args, **kwargs):
        if self.held is None or response_class is not ShareGroupSessionResponse:
            return await super()._send(response_class, *args, **kwargs)
        self.held.append((args, kwargs))
        response = ShareGroupSessionResponse(*kwargs["response_data"])
        await self.receive_response(response)
        return response


class Driver:
    """Each public method is a command."""

    def __init__(self):
        self.unread = {}
        self.synced = asyncio.Condition()
        self.keys = asyncio.Lock()

    async def start(self, url, user_id, device_id, token):
        config = AsyncClientConfig(encryption_enabled=True, store=SqliteMemoryStore)
        self.client = Client(url, user_id, device_id, store_path=tempfile.gettempdir(), config=config)
        self.client.restore_login(user_id, device_id, token)
        await self.client.keys_upload()
        self.syncing = asyncio.create_task(self._sync())

    async def events(self):
        """What has come since the last call, decrypted, in the shape of a sync."""
        async with self.synced:
            try:
                await asyncio.wait_for(self.synced.wait_for(lambda: self.unread), 1)
            except asyncio.TimeoutError:
                if self.syncing.done():
                    self.syncing.result()
        unread, self.unread = self.unread, {}
        rooms = {room_id: {"timeline": {"events": events}} for room_id, events in unread.items()}
        return {"next_batch": "nio", "rooms": {"join": rooms}}

    async def encrypt(self, room_id, type, content):
        """The content of an m.room.encrypted event, or None in a plain room."""
        client = self.client
        async with self.synced:
            await asyncio.wait_for(self.synced.wait_for(lambda: room_id in client.rooms), 30)
        if not client.rooms[room_id].encrypted:
            return None
        async with self.keys:
            if not client.rooms[room_id].members_synced:
                await client.joined_members(room_id)
            if client.should_query_keys:
                await client.keys_query()
            if client.olm.should_share_group_session(room_id):
                await client.share_group_session(room_id, ignore_unverified_devices=True)
            encrypted = client.olm.group_encrypt(room_id, {"type": type, "content": content})
        if "m.relates_to" in content:
            encrypted["m.relates_to"] = content["m.relates_to"]
        return encrypted

    async def rotate(self, room_id):
        async with self.keys:
            self.client.invalidate_outbound_session(room_id)
            self.client.olm.users_for_key_query.update(self.client.rooms[room_id].users)

    async def hold_keys(self):
        self.client.held = []

    async def release_keys(self):
        held, self.client.held = self.client.held, None
        for args, kwargs in held:
            await self.client._send(ShareGroupSessionResponse, *args, **kwargs)

    async def encrypt_file(self, data):
        ciphertext, file = encrypt_attachment(base64.b64decode(data))
        return {"data": base64.b64encode(ciphertext).decode(), "file": file}

    async def decrypt_file(self, data, file):
        plain = decrypt_attachment(base64.b64decode(data), file["key"]["k"], file["hashes"]["sha256"], file["iv"])
        return base64.b64encode(plain).decode()

    async def _sync(self):
        client = self.client
        while True:
            response = await client.sync(timeout=10_000, sync_filter=SYNC_FILTER)
            if not isinstance(response, SyncResponse):
                await asyncio.sleep(0.2)
                continue
            async with self.keys:
                if client.should_upload_keys:
                    await client.keys_upload()
                if client.should_query_keys:
                    await client.keys_query()
                await client.send_to_device_messages()
            for room_id, room in response.rooms.join.items():
                for event in room.timeline.events:
                    session = {"session_id": event.session_id} if getattr(event, "decrypted", False) else {}
                    self.unread.setdefault(room_id, []).append({**event.source, **session})
            async with self.synced:
                self.synced.notify_all()


async def answer(driver, request):
    try:
        outcome = {"result": await getattr(driver, request["command"])(**request["args"])}
    except Exception:
        outcome = {"error": traceback.format_exc()}
    print(json.dumps({"id": request["id"], **outcome}), flush=True)


async def main():
    driver, tasks = Driver(), set()
    while line := await asyncio.to_thread(sys.stdin.readline):
        task = asyncio.create_task(answer(driver, json.loads(line)))
        tasks.add(task)
        task.add_done_callback(tasks.discard)
    os._exit(0)


asyncio.run(main())
