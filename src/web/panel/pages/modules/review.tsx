import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { Installed, Review } from "../../../../sdk/operations/installing.ts";
import { api } from "../../api.ts";
import { useAction, usePrefix } from "../../hooks.ts";
import { fromMarkup } from "../../markup.ts";
import { Button, Modal, Notice } from "../../ui.tsx";
import { reviewSections, strings } from "./words.ts";

export function useReview(onInstalled: (module: Installed) => void): {
  show(review: Review): void;
  dialog: JSX.Element | undefined;
} {
  const prefix = usePrefix();
  const [review, show] = useState<Review>();
  function close(isInstalling = false): void {
    // A review that nobody confirms expires by itself.
    if (review && !isInstalling) void api("install.discard", { id: review.id }).catch(() => {});
    show(undefined);
  }
  return {
    show,
    dialog: review && (
      <ReviewDialog key={review.id} review={review} prefix={prefix} onInstalled={onInstalled} onClose={close} />
    ),
  };
}

function ReviewDialog({
  review,
  prefix,
  onInstalled,
  onClose,
}: {
  review: Review;
  prefix: string;
  onInstalled(module: Installed): void;
  onClose(isInstalling?: boolean): void;
}): JSX.Element {
  const { id, keptData } = review;
  const { busy, error, run } = useAction(onClose);
  const install = (inheritData?: boolean): unknown =>
    run(async () => onInstalled(await api("install.confirm", { id, inheritData })));
  return (
    <Modal title="Review before installing" onClose={() => onClose(busy)}>
      <div class="review">
        {reviewSections(review, prefix).map((section) => (
          <p key={section}>{fromMarkup(section)}</p>
        ))}
      </div>
      {busy && <progress aria-label="Installing" />}
      <Notice>{error}</Notice>
      <div class="row decision">
        <Button busy={busy} onClick={() => onClose()}>
          {strings.cancel}
        </Button>
        {keptData && (
          <Button busy={busy} onClick={() => install(!keptData.isSame)}>
            {keptData.isSame ? strings.installFresh : strings.installWithData}
          </Button>
        )}
        <Button class="primary" busy={busy} onClick={() => install()}>
          ✅ {strings.install}
        </Button>
      </div>
    </Modal>
  );
}
