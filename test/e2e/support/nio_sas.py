"""Starts an emoji verification from matrix-nio. Prints the emoji, and then whether the other device is verified."""

import asyncio
import base64
import json
import sys
import tempfile

from nio import AsyncClient, AsyncClientConfig
from nio.crypto import Sas, SasState
from nio.store import SqliteMemoryStore

# nio 0.26 departs from the specification in three ways, which are mended here. It expects the commitment in hexadecimal
# instead of base64, computes the MAC of hkdf-hmac-sha256.v2 under the older method's name, and splits the emoji's
# indices into groups of six bits a second time.
check_commitment = Sas._check_commitment


def check_base64_commitment(sas, key):
    sas.commitment = base64.b64decode(sas.commitment + "==").hex()
    return check_commitment(sas, key)


Sas._check_commitment = check_base64_commitment
Sas._mac_normal = "hkdf-hmac-sha256.v2"
Sas._mac_v1 = [Sas._mac_normal]
Sas._generate_emoji = lambda sas, info: [sas.emoji[index] for index in sas.established_sas.bytes(info).emoji_indices]


async def verify(url, user_id, device_id, token, other):
    config = AsyncClientConfig(encryption_enabled=True, store=SqliteMemoryStore)
    client = AsyncClient(url, user_id, device_id, store_path=tempfile.gettempdir(), config=config)
    client.restore_login(user_id, device_id, token)
    await client.keys_upload()
    client.olm.users_for_key_query.add(other)
    await client.keys_query()
    [device] = client.device_store.active_user_devices(other)
    await client.start_key_verification(device)
    [sas] = client.key_verifications.values()
    while not (sas.verified or sas.canceled):
        await client.sync(timeout=1000)
        await client.send_to_device_messages()
        if sas.state == SasState.key_received and not sas.sas_accepted:
            print(json.dumps([symbol for symbol, _name in sas.get_emoji()]), flush=True)
            await client.confirm_short_auth_string(sas.transaction_id)
    print(json.dumps(sas.cancel_reason if sas.canceled else device.verified), flush=True)
    await client.close()


asyncio.run(asyncio.wait_for(verify(*sys.argv[1:]), 60))
