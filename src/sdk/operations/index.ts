import type { AccessOperations } from "./access.ts";
import type { DeviceOperations } from "./devices.ts";
import type { HelpOperations } from "./help.ts";
import type { InstallOperations } from "./installing.ts";
import type { LanguageOperations } from "./languages.ts";
import type { MembershipOperations } from "./membership.ts";
import type { ModuleOperations } from "./modules.ts";
import type { ProfileOperations } from "./profile.ts";
import type { RepositoryOperations } from "./repositories.ts";
import type { StatusOperations } from "./status.ts";
import type { WebhookOperations } from "./webhooks.ts";
import type { WorkflowOperations } from "./workflows.ts";

/** All that can be asked of the bot's administration, by name: what each operation takes, and what it gives. */
export interface Operations
  extends AccessOperations,
    DeviceOperations,
    HelpOperations,
    InstallOperations,
    MembershipOperations,
    ModuleOperations,
    LanguageOperations,
    ProfileOperations,
    RepositoryOperations,
    StatusOperations,
    WebhookOperations,
    WorkflowOperations {}

export type OperationName = keyof Operations;
export type InputOf<N extends OperationName> = Parameters<Operations[N]>[0];
export type OutputOf<N extends OperationName> = ReturnType<Operations[N]>;
