import type { JSX } from "preact";
import { api } from "../../api.ts";
import { splitIds } from "../../format.ts";
import { link, type Query, useAction } from "../../hooks.ts";
import { Ask } from "../../parts/ask.tsx";
import { Button, Card, Field, Loaded, Notice } from "../../ui.tsx";

export interface Role {
  role: string;
  userIds: string[];
}

export function Roles({ owners, roles }: { owners: string[]; roles: Query<Role[]> }): JSX.Element {
  const removal = useAction(roles.refresh);
  const give = (
    <Ask
      label="Give a role"
      title="Give a role"
      onDone={roles.refresh}
      work={({ role = "", users = "" }) => api("roles.add", { role: role.trim(), userIds: splitIds(users) })}
    >
      <Field label="Users" hint="One or more, with spaces between them.">
        <input name="users" required placeholder="@name:example.org" autocapitalize="off" />
      </Field>
      <Field label="Role" hint="sudo, or a word of your own that rules can then name.">
        <input name="role" required list="given-roles" placeholder="sudo" autocapitalize="off" />
      </Field>
      <datalist id="given-roles">
        {sudoFirst(roles.data ?? []).map(({ role }) => (
          <option key={role} value={role} />
        ))}
      </datalist>
    </Ask>
  );
  return (
    <Card title="People" actions={give}>
      <Notice>{removal.error}</Notice>
      <Loaded query={roles}>
        {(list) => (
          <ul class="divided">
            <li class="role-line">
              <strong>owners</strong>
              <div class="row">
                {owners.map((userId) => (
                  <span key={userId} class="member">
                    {userId}
                  </span>
                ))}
                <a href={link("setup")}>Change owners</a>
              </div>
            </li>
            {sudoFirst(list).map(({ role, userIds }) => (
              <li key={role} class="role-line">
                <strong>{role}</strong>
                <div class="row">
                  {userIds.length === 0 && <span class="muted">Nobody yet.</span>}
                  {userIds.map((userId) => (
                    <span key={userId} class="member">
                      {userId}
                      <Button
                        class="quiet"
                        aria-label={`Take ${role} from ${userId}`}
                        busy={removal.busy}
                        onClick={() => removal.run(() => api("roles.remove", { role, userIds: [userId] }))}
                      >
                        ×
                      </Button>
                    </span>
                  ))}
                </div>
              </li>
            ))}
          </ul>
        )}
      </Loaded>
    </Card>
  );
}

function sudoFirst(roles: Role[]): Role[] {
  const sudo = roles.find(({ role }) => role === "sudo") ?? { role: "sudo", userIds: [] };
  return [sudo, ...roles.filter((each) => each !== sudo)];
}
