import type { ProtocolDefinition } from './definition.ts'
import { actionMenu } from './protocols/action-menu.ts'
import { basicMessage } from './protocols/basic-message.ts'
import { connections } from './protocols/connections.ts'
import { coordinateMediation } from './protocols/coordinate-mediation.ts'
import { didRotate } from './protocols/did-rotate.ts'
import { didExchange } from './protocols/didexchange.ts'
import { discoverFeatures } from './protocols/discover-features.ts'
import { introduce } from './protocols/introduce.ts'
import { issueCredential } from './protocols/issue-credential.ts'
import { messagePickup } from './protocols/message-pickup.ts'
import { notification } from './protocols/notification.ts'
import { outOfBand } from './protocols/out-of-band.ts'
import { presentProof } from './protocols/present-proof.ts'
import { pushNotifications } from './protocols/push-notifications.ts'
import { questionAnswer } from './protocols/question-answer.ts'
import { reportProblem } from './protocols/report-problem.ts'
import { revocationNotification } from './protocols/revocation-notification.ts'
import { routing } from './protocols/routing.ts'
import { signAttachment } from './protocols/sign-attachment.ts'
import { transactions } from './protocols/transactions.ts'
import { trustPing } from './protocols/trust-ping.ts'

/** No third party's protocol goes by one of these names. The list is closed: a new name would rename operators' own. */
export const coreProtocols: ProtocolDefinition[] = [
  basicMessage,
  connections,
  ...coordinateMediation,
  didExchange,
  ...discoverFeatures,
  introduce,
  ...issueCredential,
  ...messagePickup,
  notification,
  outOfBand,
  ...presentProof,
  reportProblem,
  routing,
  signAttachment,
  ...trustPing,
]

export const builtInProtocols: ProtocolDefinition[] = [
  ...coreProtocols,
  actionMenu,
  didRotate,
  ...pushNotifications,
  questionAnswer,
  revocationNotification,
  transactions,
].sort((a, b) => a.name.localeCompare(b.name, 'en'))
