// The panel uses the installer module's strings, so that a review here and one in chat cannot differ.
import { permissionInWords, showReview } from "../../../../../modules/installer/review.ts";
import { strings, type Translate } from "../../../../../modules/installer/strings.ts";
import { fillTemplate, html } from "../../../../sdk/html.ts";
import type { Review } from "../../../../sdk/operations/installing.ts";

export { strings };

export const t: Translate = (key, values = {}) => fillTemplate(strings[key], values);

/** The markup of each part of a review. What the module can do comes last. */
export function reviewSections(review: Review, prefix: string): string[] {
  return String(showReview(review, prefix, t)).split("\n\n");
}

export const permissionMarkup = (permission: string): string => String(html`${permissionInWords(permission, t)}`);
