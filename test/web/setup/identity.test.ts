import { expect, it } from "vitest";
import { expectKey, heldKey } from "../../../src/matrix/crypto/identity/held-key.ts";
import { Account } from "../../matrix/identity/account.ts";

it("publishes an identity with a lent password, and offers its recovery key only then", async () => {
  const account = new Account();
  account.password = "the-password";
  const { start, store } = await account.device("BOT");
  expectKey(store);
  const identity = await start();
  expect(identity.standing).toEqual({ state: "off", problem: expect.stringContaining("wants the account's password") });
  expect(heldKey(store)).toBeUndefined();

  await identity.borrow(account.password);
  expect(identity.standing).toEqual({ state: "signed" });
  const next = await (await account.device("NEXT")).start();
  expect(next.standing).toEqual({ state: "unsigned" });
  await next.recover(heldKey(store));
  expect(next.standing).toEqual({ state: "signed" });
});
