/** What the host itself says in a chat. All of it is plain text. */
export const WORDS = {
  refusedCommand: "You may not use {command}: {reason}.",
  refusedPress: "You may not use this keyboard: {reason}.",
  deniedByRule: "an owner's rule denies it",
  forOwners: "it is for owners only",
  forSomeoneElse: "it is for someone else",
  forRoles: "it is for {roles}",

  usage: "Usage: {usage}",
  doesNotFit: "That does not fit.",
  mistypedSetting:
    "Nothing was set; did you mean {command}? If your message holds a secret and is still there, delete it.",
  flood:
    "You are sending faster than the homeserver lets me answer, so I am skipping some of your messages until I catch up.",

  unconfigured: "{module} needs its setting {key} first. An owner can set it with: {command} <value>",
  disabled: "{module} is disabled; the log says why.",
  notRunning: "{module} is not running; the log says why.",
  stopped: "{module} was stopped: {reason}.",
  paused: "What you sent has stopped {module} several times; try again in a minute.",
  failed: "Something went wrong in {module} (reference {reference}).",
  outdated: "{module} was updated in the middle of this, so it stopped here.",
  strayed: "{module} was interrupted and could not go on with this (reference {reference}).",
  startAgain: "What it has done so far stays; start again if anything is missing.",
  stuck: "{module} got stuck on this, and did not finish (reference {reference}).",
  pipeTooLong: "{module} gave too much text to pass on.",

  deviceAsksToVerify:
    "Device {device} of {user} asks to compare emoji. If you started this, send {command} to see the bot's.",
  unreadable: "I cannot read this message: {advice}",
  // An owner cannot simply verify first: the bot could not read the command that confirms it either.
  unverifiedToOwner:
    "your client gives keys only to verified devices. Let it send to unverified devices, and send the message again. You can turn that off once you have verified me from your client and confirmed with {command}.",
  unsignedToOwner:
    "your client gives keys only to verified devices, and mine is not signed. Let it send to unverified devices, and send the message again. To have my device signed, set matrix.recoveryKey or send {command}.",
  unverifiedToOthers:
    "your client gives keys only to verified devices, and only my owners can verify me. Let it send to unverified devices, and send the message again.",
  unsignedToOthers:
    "your client gives keys only to verified devices, and mine is not signed, which only my owners can change. Let it send to unverified devices, and send the message again.",
  deviceBlocked: "your client has blocked my device. Unblock it, and send the message again.",
  keyMissing:
    "its key has not reached me. Have your client make a new key (in Element, /discardsession), and send the message again.",
  keyWithheld:
    "your client withheld its key. Have your client make a new key (in Element, /discardsession), and send the message again.",

  webhookSecret:
    "🔑 The webhook of {module} at {url} now takes only this secret:\n{secret}\nEnter it as the sender's secret, token or password. This message goes in {minutes} minutes.",
  webhookSecretSent:
    "🔑 I have sent the webhook's secret to {user} in a direct chat. It stays there for {minutes} minutes.",
  webhookSecretUnsent:
    "⚠️ Others could read a webhook's secret here, so none was made. {user}, ask in a room where you are alone with me, or have an owner make the secret.",

  greeting: "Hello! You are one of my owners. Here are some things to try:",
  /** What a user types, in lower case and with no prefix, to ask for help. */
  helpWord: "help",
  unknownCommand: "I do not know that command.",
  didYouMean: "Did you mean {command}?",
  sendHelp: "Send {command} to see what I can do.",
  yourCommands: "You can send: {commands}",
};

export type Words = typeof WORDS;

/** Translated by a language model, and not checked by a native speaker. */
export const TRANSLATIONS: Record<string, Words> = {
  de: {
    refusedCommand: "Du darfst {command} nicht verwenden: {reason}.",
    refusedPress: "Du darfst diese Tastatur nicht verwenden: {reason}.",
    deniedByRule: "Eine Regel eines Besitzers verbietet es",
    forOwners: "Das dürfen nur Besitzer",
    forSomeoneElse: "Das ist für jemand anderen",
    forRoles: "Das ist für {roles}",

    usage: "Verwendung: {usage}",
    doesNotFit: "Das passt nicht.",
    mistypedSetting:
      "Es wurde nichts eingestellt; meintest du {command}? Falls deine Nachricht ein Geheimnis enthält und noch da ist, lösche sie.",
    flood:
      "Du sendest schneller, als der Homeserver mich antworten lässt. Ich überspringe einige deiner Nachrichten, bis ich aufgeholt habe.",

    unconfigured: "{module} braucht zuerst die Einstellung {key}. Ein Besitzer setzt sie mit: {command} <Wert>",
    disabled: "{module} ist deaktiviert; der Grund steht im Protokoll.",
    notRunning: "{module} läuft nicht; der Grund steht im Protokoll.",
    stopped: "{module} wurde angehalten. Im Protokoll steht: {reason}.",
    paused: "Deine Eingaben haben {module} mehrmals angehalten; versuche es in einer Minute wieder.",
    failed: "In {module} ist etwas schiefgegangen (Referenz {reference}).",
    outdated: "{module} wurde mittendrin aktualisiert und hat deshalb hier aufgehört.",
    strayed: "{module} wurde unterbrochen und konnte hiermit nicht fortfahren (Referenz {reference}).",
    startAgain: "Was schon erledigt ist, bleibt; fange neu an, falls etwas fehlt.",
    stuck: "{module} ist hierbei hängen geblieben und nicht fertig geworden (Referenz {reference}).",
    pipeTooLong: "{module} hat zu viel Text zum Weitergeben geliefert.",

    deviceAsksToVerify:
      "Das Gerät {device} von {user} möchte Emojis vergleichen. Wenn du das gestartet hast, sende {command}, um die des Bots zu sehen.",
    unreadable: "Ich kann diese Nachricht nicht lesen: {advice}",
    unverifiedToOwner:
      "Dein Client gibt Schlüssel nur an verifizierte Geräte. Erlaube ihm, an nicht verifizierte Geräte zu senden, und sende die Nachricht noch einmal. Das kannst du wieder abschalten, sobald du mich in deinem Client verifiziert und mit {command} bestätigt hast.",
    unsignedToOwner:
      "Dein Client gibt Schlüssel nur an verifizierte Geräte, und meines ist nicht signiert. Erlaube ihm, an nicht verifizierte Geräte zu senden, und sende die Nachricht noch einmal. Damit mein Gerät signiert wird, setze matrix.recoveryKey oder sende {command}.",
    unverifiedToOthers:
      "Dein Client gibt Schlüssel nur an verifizierte Geräte, und nur meine Besitzer können mich verifizieren. Erlaube ihm, an nicht verifizierte Geräte zu senden, und sende die Nachricht noch einmal.",
    unsignedToOthers:
      "Dein Client gibt Schlüssel nur an verifizierte Geräte, und meines ist nicht signiert; das können nur meine Besitzer ändern. Erlaube ihm, an nicht verifizierte Geräte zu senden, und sende die Nachricht noch einmal.",
    deviceBlocked: "Dein Client hat mein Gerät blockiert. Gib es frei und sende die Nachricht noch einmal.",
    keyMissing:
      "Ihr Schlüssel hat mich nicht erreicht. Lass deinen Client einen neuen Schlüssel erzeugen (in Element mit /discardsession) und sende die Nachricht noch einmal.",
    keyWithheld:
      "Dein Client hat ihren Schlüssel zurückgehalten. Lass ihn einen neuen Schlüssel erzeugen (in Element mit /discardsession) und sende die Nachricht noch einmal.",

    webhookSecret:
      "🔑 Der Webhook von {module} unter {url} nimmt jetzt nur dieses Geheimnis an:\n{secret}\nTrage es beim Absender als Secret, Token oder Passwort ein. Diese Nachricht verschwindet in {minutes} Minuten.",
    webhookSecretSent:
      "🔑 Ich habe {user} das Geheimnis des Webhooks in einem Direktchat geschickt. Es bleibt dort {minutes} Minuten.",
    webhookSecretUnsent:
      "⚠️ Hier könnten andere das Geheimnis eines Webhooks lesen, daher wurde keines erzeugt. {user}, frage in einem Raum, in dem du mit mir allein bist, oder lass einen Besitzer das Geheimnis erzeugen.",

    greeting: "Hallo! Du gehörst zu meinen Besitzern. Das kannst du ausprobieren:",
    helpWord: "hilfe",
    unknownCommand: "Diesen Befehl kenne ich nicht.",
    didYouMean: "Meintest du {command}?",
    sendHelp: "Sende {command}, um zu sehen, was ich kann.",
    yourCommands: "Du kannst senden: {commands}",
  },
  ru: {
    refusedCommand: "Вам нельзя использовать {command}: {reason}.",
    refusedPress: "Вам нельзя использовать эту клавиатуру: {reason}.",
    deniedByRule: "это запрещено правилом владельца",
    forOwners: "это только для владельцев",
    forSomeoneElse: "это для другого пользователя",
    forRoles: "это для {roles}",

    usage: "Использование: {usage}",
    doesNotFit: "Это не подходит.",
    mistypedSetting:
      "Ничего не изменено; вы имели в виду {command}? Если в вашем сообщении есть секрет и оно ещё видно, удалите его.",
    flood:
      "Вы пишете быстрее, чем сервер позволяет мне отвечать, поэтому я пропускаю часть ваших сообщений, пока не догоню.",

    unconfigured: "Модулю {module} сначала нужна настройка {key}. Владелец может задать её так: {command} <значение>",
    disabled: "Модуль {module} отключён; причина указана в журнале.",
    notRunning: "Модуль {module} не работает; причина указана в журнале.",
    stopped: "Модуль {module} остановлен. Запись в журнале: {reason}.",
    paused: "Ваши сообщения несколько раз остановили модуль {module}; повторите через минуту.",
    failed: "В модуле {module} произошла ошибка (код {reference}).",
    outdated: "Модуль {module} обновился во время работы и поэтому остановился здесь.",
    strayed: "Модуль {module} был прерван и не смог продолжить (код {reference}).",
    startAgain: "Всё, что уже сделано, сохранено; если чего-то не хватает, начните заново.",
    stuck: "Модуль {module} завис и не закончил работу (код {reference}).",
    pipeTooLong: "Модуль {module} выдал слишком много текста, чтобы передать его дальше.",

    deviceAsksToVerify:
      "Устройство {device} пользователя {user} предлагает сравнить эмодзи. Если это начали вы, отправьте {command}, чтобы увидеть эмодзи бота.",
    unreadable: "Я не могу прочитать это сообщение: {advice}",
    unverifiedToOwner:
      "ваш клиент передаёт ключи только подтверждённым устройствам. Разрешите отправку на неподтверждённые устройства и отправьте сообщение снова. Это можно будет отключить, когда вы подтвердите меня в своём клиенте и командой {command}.",
    unsignedToOwner:
      "ваш клиент передаёт ключи только подтверждённым устройствам, а моё не подписано. Разрешите отправку на неподтверждённые устройства и отправьте сообщение снова. Чтобы подписать моё устройство, задайте matrix.recoveryKey или отправьте {command}.",
    unverifiedToOthers:
      "ваш клиент передаёт ключи только подтверждённым устройствам, а подтвердить меня могут только мои владельцы. Разрешите отправку на неподтверждённые устройства и отправьте сообщение снова.",
    unsignedToOthers:
      "ваш клиент передаёт ключи только подтверждённым устройствам, а моё не подписано, и изменить это могут только мои владельцы. Разрешите отправку на неподтверждённые устройства и отправьте сообщение снова.",
    deviceBlocked: "ваш клиент заблокировал моё устройство. Разблокируйте его и отправьте сообщение снова.",
    keyMissing:
      "его ключ до меня не дошёл. Создайте в клиенте новый ключ (в Element: /discardsession) и отправьте сообщение снова.",
    keyWithheld:
      "ваш клиент не передал его ключ. Создайте в клиенте новый ключ (в Element: /discardsession) и отправьте сообщение снова.",

    webhookSecret:
      "🔑 Вебхук модуля {module} по адресу {url} теперь принимает только этот секрет:\n{secret}\nУкажите его у отправителя как секрет, токен или пароль. Это сообщение исчезнет через {minutes} мин.",
    webhookSecretSent:
      "🔑 Секрет вебхука отправлен пользователю {user} в личный чат. Он останется там на {minutes} мин.",
    webhookSecretUnsent:
      "⚠️ Здесь секрет вебхука могут прочитать другие, поэтому он не создан. {user}, повторите запрос в комнате, где нет никого, кроме нас, или попросите владельца создать секрет.",

    greeting: "Здравствуйте! Вы один из моих владельцев. Вот с чего можно начать:",
    helpWord: "помощь",
    unknownCommand: "Я не знаю такой команды.",
    didYouMean: "Вы имели в виду {command}?",
    sendHelp: "Отправьте {command}, чтобы узнать, что я умею.",
    yourCommands: "Вы можете отправить: {commands}",
  },
};
