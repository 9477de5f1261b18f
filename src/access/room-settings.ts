/** What the owner has set for single rooms. */
export class RoomSettings {
  constructor(private readonly defaultPrefix: string) {}

  prefixOf(_roomId: string | undefined): string {
    return this.defaultPrefix;
  }
}
