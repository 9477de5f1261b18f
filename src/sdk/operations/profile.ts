export interface ProfileOperations {
  "profile.setName": (input: { name: string }) => void;
  /** Takes the picture in a message of the room in which it is asked. */
  "profile.setAvatar": (input: { eventId: string }) => void;
}
