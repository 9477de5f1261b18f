import type { EmojiCallbackContext, MessageEvent, Mx, Text } from "keymoji";
import { EmojiButton, EmojiKeyBoard, html, loader, UsageError, utils } from "keymoji";
import * as z from "zod";
import { boardOf, COLUMN_KEYS, COLUMNS, DISCS, draw, landing, other, ROWS, type Side, winningCells } from "./board.ts";
import { chooseColumn, type Level } from "./opponent.ts";

export const Meta = {
  name: "Connect4",
  description: "Four in a row on a keyboard, against the bot or a friend",
  version: "1.0.0",
  tags: ["games", "fun"],
};

interface Player {
  /** A user's id, or the bot's level, or `OPEN_SEAT`. */
  id: string;
  name: string;
  wins: number;
}

interface Game {
  players: [Player, Player];
  starter: Side;
  moves: number[];
  result?: { winner: Side | null; resigned?: true } | undefined;
  /** Why the last tap did nothing. */
  notice?: string | undefined;
}

type Action = number | "resign" | "rematch";
type Scores = Record<string, { name: string; won: number; drawn: number; lost: number }>;

const OPEN_SEAT = "open";
const MOST_SCORES_SHOWN = 15;
const level = z.enum(["easy", "normal", "hard"]);
const isUserId = (text: string): boolean => /^@[^\s:]+:\S+$/.test(text);
const levelOf = ({ id }: Player): Level | undefined => level.safeParse(id).data;
const turnIn = ({ moves, starter }: Game): Side => (moves.length % 2 === 0 ? starter : other(starter));
const scoresKey = async (roomId: string): Promise<string> => `scores:${await utils.roomKey(roomId)}`;

export class Connect4Module extends loader.Module {
  strings = {
    easy: "Easy bot",
    normal: "Bot",
    hard: "Hard bot",
    open: "Anyone",
    players: "🔴 <b>{red}</b> {score} <b>{yellow}</b> 🟡",
    versus: "vs",
    first: "{disc} {name} starts: tap a column's number.",
    turn: "{disc} {name} to move.",
    won: "🏆 <b>{name} wins!</b>",
    resigned: "🏆 <b>{name} wins</b>, as {loser} gave up.",
    drawn: "🤝 <b>A draw.</b>",
    notYourTurn: "It is not your turn, {name}.",
    full: "Column {column} is full.",
    resign: "Give up",
    rematch: "Rematch",
    whom: "Mention a user to challenge, or write open, easy, normal or hard.",
    yourself: "You cannot play against yourself.",
    scores: "<b>Connect4 in this room</b><ol>{lines}</ol>",
    score: "<li>{name}: {won} won, {drawn} drawn, {lost} lost</li>",
    noScores: "No game has been finished here.",
    cleared: "The scores are cleared.",
  };

  config = loader.config({
    level: { schema: level, default: "normal", description: "How well the bot plays when no level is named" },
  });

  @loader.command({
    aliases: ["c4"],
    help: "Play four in a row against the bot, a user, or whoever moves first: connect4 hard",
    usage: "[@user | open | easy | normal | hard]",
    args: z.string().optional(),
    allowedFor: "everyone",
  })
  async connect4(mx: Mx, event: MessageEvent, whom = "") {
    if (whom === event.sender) throw new UsageError(this.tPlain("yourself"));
    const isUser = isUserId(whom) && whom !== mx.userId;
    const word = whom === mx.userId ? "" : whom.toLowerCase();
    const id = isUser ? whom : word || this.config.get("level");
    const players: Game["players"] = [await this.player(event.sender), await this.player(id)];
    // A challenged user starts, so their first disc is their consent.
    const game: Game = { players, starter: levelOf(players[1]) ? 0 : 1, moves: [] };
    await event.reply(this.describe(game), { replyMarkup: this.keyboard(game), mentions: isUser ? whom : undefined });
  }

  @loader.command({ name: "connect4 scores", help: "Show the room's scores", allowedFor: "everyone" })
  async scores(_mx: Mx, event: MessageEvent) {
    const scores = Object.values(await this.db.get<Scores>(await scoresKey(event.roomId), {}));
    const best = scores.sort((a, b) => b.won - a.won || a.lost - b.lost).slice(0, MOST_SCORES_SHOWN);
    return this.t(best.length > 0 ? "scores" : "noScores", { lines: best.map((score) => this.t("score", score)) });
  }

  @loader.command({ name: "connect4 reset", help: "Clear the room's scores", allowedFor: "room_admins" })
  async reset(_mx: Mx, event: MessageEvent) {
    await this.db.delete(await scoresKey(event.roomId));
    return this.t("cleared");
  }

  @loader.callback()
  async pressed(ctx: EmojiCallbackContext<Action, Game>) {
    const { data: game, payload: action, sender } = ctx;
    const before = JSON.stringify(game);
    if (game.players[1].id === OPEN_SEAT && sender !== game.players[0].id) game.players[1] = await this.player(sender);
    const side = ([0, 1] as const).find((seat) => game.players[seat].id === sender);
    if (side === undefined || (game.result && action !== "rematch")) return;

    game.notice = undefined;
    if (action === "rematch") Object.assign(game, { moves: [], starter: other(game.starter), result: undefined });
    else if (action === "resign") game.result = { winner: other(side), resigned: true };
    else if (side !== turnIn(game)) game.notice = this.tPlain("notYourTurn", { name: game.players[side].name });
    else this.drop(game, action);

    // The bot's move shares an edit with the user's, since each edit counts against the rate limit.
    const botLevel = !game.result && levelOf(game.players[turnIn(game)]);
    if (botLevel) this.drop(game, chooseColumn(boardOf(game.moves, game.starter), turnIn(game), botLevel));
    if (game.result) await this.record(game.players, game.result.winner, ctx.roomId);
    if (JSON.stringify(game) !== before) await ctx.edit(this.describe(game), { replyMarkup: this.keyboard(game) });
  }

  private async player(id: string): Promise<Player> {
    if (isUserId(id)) return { id, name: await utils.displayName(id), wins: 0 };
    const word = id === OPEN_SEAT ? id : level.safeParse(id).data;
    if (!word) throw new UsageError(this.tPlain("whom"));
    return { id, name: this.tPlain(word), wins: 0 };
  }

  private drop(game: Game, column: number): void {
    const side = turnIn(game);
    const cell = landing(boardOf(game.moves, game.starter), column);
    if (cell === undefined) {
      game.notice = this.tPlain("full", { column: column + 1 });
      return;
    }
    game.moves.push(cell);
    if (winningCells(boardOf(game.moves, game.starter)).length > 0) game.result = { winner: side };
    else if (game.moves.length === COLUMNS * ROWS) game.result = { winner: null };
  }

  private async record(players: Game["players"], winner: Side | null, roomId: string): Promise<void> {
    if (winner !== null) players[winner].wins++;
    await this.db.update<Scores>(await scoresKey(roomId), (scores = {}) => {
      for (const [side, { id, name }] of players.entries()) {
        const score = { ...(scores[id] ?? { won: 0, drawn: 0, lost: 0 }), name };
        score[winner === null ? "drawn" : winner === side ? "won" : "lost"]++;
        scores[id] = score;
      }
      return scores;
    });
  }

  private keyboard(game: Game) {
    // The columns stay when one is full or the game ends, since taking a button away and back costs two writes.
    const columns = COLUMN_KEYS.map((emoji, data) => new EmojiButton<Action>({ emoji, data }));
    const [data, emoji] = game.result ? (["rematch", "🔁"] as const) : (["resign", "🏳️"] as const);
    const extra = new EmojiButton<Action>({ emoji, data, label: this.tPlain(data), confirms: true });
    const ids = game.players.map(({ id }) => id);
    return new EmojiKeyBoard({
      rows: game.moves.length < 2 ? [columns] : [columns, [extra]],
      callback: this.pressed,
      data: game,
      allowedSenders: levelOf(game.players[1]) ? undefined : ids.includes(OPEN_SEAT) ? "everyone" : ids,
      // Taking a tap away would double the writes. A second tap takes it back, which is a press too.
      removeClicked: false,
    });
  }

  private describe(game: Game): Text {
    const [red, yellow] = game.players;
    const score = red.wins + yellow.wins > 0 ? `${red.wins} : ${yellow.wins}` : this.t("versus");
    const board = boardOf(game.moves, game.starter);
    const four = winningCells(board);
    const lines = [
      this.t("players", { red: red.name, yellow: yellow.name, score }),
      draw(board, four.length > 0 ? four : game.moves.slice(-1)),
      this.status(game),
      game.notice,
    ];
    return html.join(lines.filter(Boolean));
  }

  private status(game: Game): Text {
    const { players, result, moves } = game;
    const turn = turnIn(game);
    if (!result) return this.t(moves.length > 0 ? "turn" : "first", { disc: DISCS[turn], name: players[turn].name });
    if (result.winner === null) return this.t("drawn");
    const names = { name: players[result.winner].name, loser: players[other(result.winner)].name };
    return this.t(result.resigned ? "resigned" : "won", names);
  }
}
