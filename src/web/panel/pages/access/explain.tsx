import type { JSX } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { InputOf } from "../../../../manage/types/operations.ts";
import { useQuery } from "../../hooks.ts";
import { type Room, RoomOptions } from "../../parts/choices.tsx";
import { Badge, Card, Field, Form, Loaded, Notice } from "../../ui.tsx";
import { TargetInput } from "./targets.tsx";
import { describeRule, describeVerdict } from "./words.ts";

type Question = InputOf<"access.explain">;

/** `grounds` changes whenever the rules or roles do, and the answer then follows. */
export function Explain({ rooms, grounds }: { rooms: Room[]; grounds: string }): JSX.Element {
  const [question, setQuestion] = useState<Question>();
  return (
    <Card title="Why may this user…">
      <Form
        onSubmit={({ userId = "", roomId = "", target }) =>
          setQuestion({ userId: userId.trim(), roomId, target: target?.trim() || undefined })
        }
      >
        <Field label="User">
          <input name="userId" required placeholder="@name:example.org" autocapitalize="off" />
        </Field>
        <Field label="In the room">
          <select name="roomId" required>
            <RoomOptions rooms={rooms} />
          </select>
        </Field>
        <Field label="Command, module or tag" hint="Left empty, you see only the user's roles there.">
          <TargetInput />
        </Field>
        <button type="submit">Explain</button>
      </Form>
      <div class="stack" aria-live="polite">
        {question && <Answer key={grounds} question={question} />}
      </div>
    </Card>
  );
}

function Answer({ question }: { question: Question }): JSX.Element {
  const answer = useQuery("access.explain", question);
  // The same question, asked again, may have a new answer: power levels change outside the panel.
  useEffect(() => void answer.refresh(), [question]);
  return (
    <Loaded query={answer}>
      {({ roles, commands, barriers: { interaction, listening } = {} }) => (
        <>
          <ul class="divided">
            <li class="row">
              <span class="muted">Roles there</span>
              {roles.map((role) => (
                <Badge key={role}>{role}</Badge>
              ))}
            </li>
            {commands.map(({ name, verdict }) => (
              <li key={name}>
                <Badge tone={verdict.allowed ? "good" : "bad"}>{verdict.allowed ? "may run" : "may not run"}</Badge>{" "}
                <code>{name}</code>
                <span class="subline">{describeVerdict(verdict)}</span>
              </li>
            ))}
          </ul>
          <Notice tone="warn">
            {interaction && `The module's keyboards and dialogs are closed to them. ${describeRule(interaction)}`}
          </Notice>
          <Notice tone="warn">
            {listening && `The module's watchers and event handlers ignore them. ${describeRule(listening)}`}
          </Notice>
        </>
      )}
    </Loaded>
  );
}
