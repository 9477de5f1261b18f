import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { Rule } from "../../../../sdk/operations/access.ts";
import { api } from "../../api.ts";
import type { Query } from "../../hooks.ts";
import { Ask } from "../../parts/ask.tsx";
import { nameOfRoom, type Room, RoomOptions } from "../../parts/choices.tsx";
import { Moment } from "../../parts/values.tsx";
import { Badge, Card, Field, Loaded, Notice, Table } from "../../ui.tsx";
import type { Role } from "./roles.tsx";
import { TargetInput } from "./targets.tsx";
import { caveatsOf, describeTarget } from "./words.ts";

export function Rules({ rules, roles, rooms }: { rules: Query<Rule[]>; roles: Role[]; rooms: Room[] }): JSX.Element {
  const [added, setAdded] = useState<{ id: number; caveats: string }>();
  async function add({ effect, who = "", target = "", roomId, duration }: Record<string, string>): Promise<void> {
    const outcome = await api("rules.add", {
      effect: effect === "deny" ? "deny" : "allow",
      who: who.trim(),
      target: target.trim(),
      roomId: roomId || undefined,
      duration: duration?.trim() || undefined,
    });
    setAdded({ id: outcome.rule.id, caveats: caveatsOf(outcome) });
  }
  const adding = (
    <Ask label="Add a rule" title="Add a rule" verb="Add" look="primary" work={add} onDone={rules.refresh}>
      <Field label="Effect">
        <select name="effect">
          <option value="allow">Allow</option>
          <option value="deny">Deny</option>
        </select>
      </Field>
      <Field label="Who" hint="A user id or a role.">
        <input name="who" required list="rule-roles" placeholder="@name:example.org" autocapitalize="off" />
      </Field>
      <datalist id="rule-roles">
        {[...new Set(["everyone", "room_admins", "sudo", ...roles.map(({ role }) => role)])].map((role) => (
          <option key={role} value={role} />
        ))}
      </datalist>
      <Field label="What" hint="A command, a module or a tag.">
        <TargetInput required />
      </Field>
      <Field label="Where">
        <select name="roomId">
          <option value="">Every room</option>
          <RoomOptions rooms={rooms} />
        </select>
      </Field>
      <Field label="For how long" hint="Such as 30m or 7d. Left empty, the rule stays until it is removed.">
        <input name="duration" autocapitalize="off" />
      </Field>
    </Ask>
  );
  return (
    <Card title="Rules" actions={adding}>
      {added?.caveats && rules.data?.some(({ id }) => id === added.id) && (
        <Notice tone="plain">{`Rule ${added.id} is added. ${added.caveats}`}</Notice>
      )}
      <Loaded query={rules}>
        {(list) => (
          <Table
            rows={list}
            keyOf={({ id }) => id}
            empty="No rules yet, so each command is open to those whom its module names."
            columns={{
              Rule: ({ id }) => id,
              Effect: ({ effect }) => <Badge tone={effect === "allow" ? "good" : "bad"}>{effect}</Badge>,
              Who: ({ who }) => <span class="breakable">{who}</span>,
              What: describeTarget,
              Where: ({ roomId }) => <span class="breakable">{roomId ? nameOfRoom(rooms, roomId) : "Every room"}</span>,
              Expires: ({ expiresAt }) => <Moment at={expiresAt} />,
              Actions: (rule) => (
                <Ask
                  label="Remove"
                  title={`Remove rule ${rule.id}?`}
                  look="danger"
                  work={() => api("rules.remove", { ids: [rule.id] })}
                  onDone={rules.refresh}
                >
                  <p>
                    Other rules and the defaults will decide whether {rule.who} may use the {describeTarget(rule)}.
                  </p>
                </Ask>
              ),
            }}
          />
        )}
      </Loaded>
    </Card>
  );
}
