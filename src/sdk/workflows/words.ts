import { fill, inLanguage } from "../i18n/words.ts";

/** What a workflow tells the users of its cards, as plain text with `{slots}`. */
export const WORDS = {
  notFound: "There is no {type} {id}.",
  deleted: "This {type} has been deleted.",
  overtaken: "The {type} is {from} now, not {expected}.",
  illegal: "The {type} cannot go from {from} to {to}.",
  legal: "It can go to: {states}.",
  deadEnd: "No transition leads out of {from}.",
  guarded: "The {type} cannot go to {to}. {reasons}",
  unchecked: "The guard {guard} could not be checked.",
  guardGone: "Version {version} needs the guard {guard}, which the module no longer has.",
  needs: "It needs {needs}.",
  refuses: "The guard {guard} refuses.",
};

/** Translated by a language model, and not checked by a native speaker. */
export const TRANSLATIONS: Record<string, typeof WORDS> = {
  de: {
    notFound: "{type} {id} gibt es nicht.",
    deleted: "{type} wurde gelöscht.",
    overtaken: "{type} ist jetzt im Zustand {from}, nicht {expected}.",
    illegal: "{type} kann nicht von {from} zu {to} wechseln.",
    legal: "Möglich ist: {states}.",
    deadEnd: "Aus {from} führt kein Übergang heraus.",
    guarded: "{type} kann nicht zu {to} wechseln. {reasons}",
    unchecked: "Die Bedingung {guard} konnte nicht geprüft werden.",
    guardGone: "Version {version} braucht die Bedingung {guard}, die das Modul nicht mehr hat.",
    needs: "Voraussetzung: {needs}.",
    refuses: "Die Bedingung {guard} ist nicht erfüllt.",
  },
  ru: {
    notFound: "Не найдено: {type} {id}.",
    deleted: "Удалено: {type}.",
    overtaken: "{type} сейчас в состоянии {from}, а не {expected}.",
    illegal: "{type} не может перейти из {from} в {to}.",
    legal: "Можно перейти в: {states}.",
    deadEnd: "Из {from} нет переходов.",
    guarded: "{type} не может перейти в {to}. {reasons}",
    unchecked: "Не удалось проверить условие {guard}.",
    guardGone: "Версии {version} нужно условие {guard}, которого в модуле больше нет.",
    needs: "Требуется: {needs}.",
    refuses: "Условие {guard} не выполнено.",
  },
};

export function phrase(key: keyof typeof WORDS, values: Record<string, unknown>): string {
  return fill(inLanguage(WORDS, TRANSLATIONS)[key], values);
}
