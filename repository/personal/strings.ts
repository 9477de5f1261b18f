export const strings = {
  notYours: "This works only on a person's own account, and for commands that they send from it.",

  away: "💤 Away.",
  awayFor: "💤 Away: {reason}",
  reply: "💤 Automatic reply: I am away, since {since}.",
  replyFor: "💤 Automatic reply: I am away, since {since}: {reason}",
  notAway: "You were not away.",
  back: "Back. Nobody wrote to you.",
  backTo: { one: "Back. One person wrote to you.", other: "Back. {count} people wrote to you." },
  caller: '<a href="{link}">{name}</a>, {when}',
  inPrivate: "To see who, send {command} in a room where you are alone.",

  unreadable: "I cannot read the message that you reply to.",
  nothingToUnsend: "I found no messages of yours among this room's latest {count}.",
  unsend: {
    one: "Delete your latest message here?<blockquote>{oldest}</blockquote>",
    other: "Delete your latest {count} messages here, back to this one of {since}?<blockquote>{oldest}</blockquote>",
  },
  unsendCut: "I looked at this room's latest {count} messages. Earlier ones stay.",
  unsending: { one: "🧹 Deleting one message.", other: "🧹 Deleting {count} messages." },

  nothingToQuote: "Reply to a message with text, or write the text after the command.",
  noFont: "I have no font for Chinese, Japanese or Korean, so that would come out as boxes.",
  quoted: "Quote of {name}",

  onlyAlone: "The list would show your rooms to everyone here. Ask in a room where you are alone.",
  noDeadRooms: "No room is deserted or replaced, or has been silent for {days} days.",
  deadRooms: { one: "Leave this room?\n{list}\n\n{advice}", other: "Leave these {count} rooms?\n{list}\n\n{advice}" },
  advice: "To spare some for good, send their numbers: {command}",
  deadRoom: "{number}. {name}: {why}",
  "dead:deserted": "everyone else has left",
  "dead:replaced": "replaced by a room that you are in",
  "dead:silent": "silent since {since}",
  noSuchNumber: "The latest list has no room {number}. Send {command} for a new list.",
  left: { one: "You have left one room.", other: "You have left {count} rooms." },
  stayed: {
    one: "One is kept or has come to life, so you are still in it.",
    other: "{count} are kept or have come to life, so you are still in them.",
  },
  notLeft: "I could not leave {name}: {why}",
};
