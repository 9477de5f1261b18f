/** What menus say by themselves. All of it is plain text. */
export const WORDS = {
  back: "Back",
  close: "Close",
  cancel: "Cancel",
  confirm: "Yes",
  destroy: "Delete",
  warning: "⚠️ This cannot be undone.",
  counter: "{previous} {page} / {pages} {next}",
  empty: "There is nothing here.",
  prompt: "🔍 Send a word to search for.",
  results: "Results for “{query}”: {count}",
  bestResults: "Results for “{query}”: the first {count} of {total}",
  noResults: "Nothing matches “{query}”. Try another word.",
  tooShort: "Send at least {minLength} characters.",
  notText: "That is not text.",
  refused: "⚠️ {problem}",
  gone: "That is no longer there.",
  closed: "Closed.",
  cancelled: "Cancelled.",
};

/** The built-in words of a menu. Each is plain text, with the `{slots}` of its default. */
export type MenuWords = typeof WORDS;

/** Translated by a language model, and not checked by a native speaker. */
export const TRANSLATIONS: Record<string, Omit<MenuWords, "counter" | "refused">> = {
  de: {
    back: "Zurück",
    close: "Schließen",
    cancel: "Abbrechen",
    confirm: "Ja",
    destroy: "Löschen",
    warning: "⚠️ Das lässt sich nicht rückgängig machen.",
    empty: "Hier gibt es nichts.",
    prompt: "🔍 Sende ein Suchwort.",
    results: "Treffer für „{query}“: {count}",
    bestResults: "Treffer für „{query}“: die ersten {count} von {total}",
    noResults: "Nichts passt zu „{query}“. Versuche ein anderes Wort.",
    tooShort: "Sende mindestens {minLength} Zeichen.",
    notText: "Das ist kein Text.",
    gone: "Das gibt es nicht mehr.",
    closed: "Geschlossen.",
    cancelled: "Abgebrochen.",
  },
  ru: {
    back: "Назад",
    close: "Закрыть",
    cancel: "Отмена",
    confirm: "Да",
    destroy: "Удалить",
    warning: "⚠️ Это нельзя отменить.",
    empty: "Здесь ничего нет.",
    prompt: "🔍 Отправьте слово для поиска.",
    results: "Результаты по запросу «{query}»: {count}",
    bestResults: "Результаты по запросу «{query}»: первые {count} из {total}",
    noResults: "По запросу «{query}» ничего не найдено. Попробуйте другое слово.",
    tooShort: "Минимальное число символов: {minLength}.",
    notText: "Это не текст.",
    gone: "Этого больше нет.",
    closed: "Закрыто.",
    cancelled: "Отменено.",
  },
};
