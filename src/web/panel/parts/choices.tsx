import type { JSX } from "preact";
import type { OutputOf } from "../../../manage/types/operations.ts";
import { useQuery } from "../hooks.ts";

export type Room = OutputOf<"rooms.list">[number];

export const useRooms = (): Room[] => useQuery("rooms.list", {}, 10_000).data ?? [];

/** A room's name. The id is used if there is no name, and is added if another room has the same name. */
export function nameOfRoom(rooms: Room[], roomId: string): string {
  const name = rooms.find((room) => room.roomId === roomId)?.name;
  if (!name) return roomId;
  return rooms.some((room) => room.name === name && room.roomId !== roomId) ? `${name} (${roomId})` : name;
}

export function RoomOptions({ rooms }: { rooms: Room[] }): JSX.Element {
  const named = rooms.map(({ roomId }) => ({ roomId, name: nameOfRoom(rooms, roomId) }));
  return (
    <>
      {named
        .sort((a, b) => Number(a.name === a.roomId) - Number(b.name === b.roomId) || a.name.localeCompare(b.name))
        .map(({ roomId, name }) => (
          <option key={roomId} value={roomId}>
            {name}
          </option>
        ))}
    </>
  );
}

interface ModuleFilterProps {
  value: string | undefined;
  onChange(module: string | undefined): void;
  /** Choices to offer before the modules. */
  also?: string[];
}

export function ModuleFilter({ value, onChange, also = [] }: ModuleFilterProps): JSX.Element {
  const modules = useQuery("modules.list", {}).data ?? [];
  return (
    <select aria-label="Module" value={value ?? ""} onChange={(e) => onChange(e.currentTarget.value || undefined)}>
      <option value="">All modules</option>
      {[...new Set([...also, ...modules.map(({ name }) => name)])].map((name) => (
        <option key={name} value={name}>
          {name}
        </option>
      ))}
    </select>
  );
}
