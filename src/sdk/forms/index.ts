export { type ButtonData, buttonData } from "./button-data.ts";
export { type ButtonRouter, buttonRouter } from "./button-router.ts";
export type { FormContext } from "./context.ts";
export { type Conversation, type ConversationContext, type ConversationMessage, conversation } from "./conversation.ts";
export type { Photo } from "./photo.ts";
export { step } from "./steps.ts";
export { wizard } from "./wizard.ts";
export type { Wizard, WizardAnswers } from "./wizard-types.ts";
export type { FormWords } from "./words.ts";
