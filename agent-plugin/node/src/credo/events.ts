import { EventEmitter, type AgentContext, type BaseEvent } from '@credo-ts/core'
import {
  DidCommConnectionEventTypes,
  DidCommCredentialEventTypes,
  DidCommHandshakeProtocol,
  DidCommOutOfBandEventTypes,
  DidCommOutOfBandRole,
  DidCommProofEventTypes,
  DidCommProofState,
  type DidCommConnectionStateChangedEvent,
  type DidCommCredentialStateChangedEvent,
  type DidCommOutOfBandStateChangedEvent,
  type DidCommProofStateChangedEvent,
} from '@credo-ts/didcomm'
import { isCode } from '../details.ts'
import type { RecordChange } from '../index.ts'
import { hook } from './hook.ts'
import type { CredoFacts, Tracing } from './tracing.ts'

type StateChange =
  | DidCommConnectionStateChangedEvent
  | DidCommCredentialStateChangedEvent
  | DidCommOutOfBandStateChangedEvent
  | DidCommProofStateChangedEvent

interface ExchangeRecord {
  id: string
  state: string
  threadId?: string
  connectionId?: string
  errorMessage?: string
}

/** Reports each new state of a connection, a credential or a proof, and the messages that a new invitation carries. */
export function traceEvents({ root, tracer, reporterOf }: Tracing): void {
  function changed(context: AgentContext, record: ExchangeRecord, more: Partial<RecordChange>): void {
    const { id: recordId, state, threadId, connectionId, errorMessage } = record
    if (!threadId) return
    const change = { threadId, recordId, state, connectionId, error: withoutPeerText(errorMessage), ...more }
    tracer.recordChanged(change, reporterOf(context))
  }

  function observe(context: AgentContext, { type, payload }: StateChange): void {
    // A new record's first message may never be sent, so its report waits for that.
    const ifUnderWay = (protocol: string): string | undefined => (payload.previousState === null ? undefined : protocol)
    switch (type) {
      case DidCommConnectionEventTypes.DidCommConnectionStateChanged: {
        const { id, protocol } = payload.connectionRecord
        const name = protocol === DidCommHandshakeProtocol.Connections ? 'connections' : 'didexchange'
        return changed(context, payload.connectionRecord, { connectionId: id, protocol: ifUnderWay(name) })
      }
      case DidCommCredentialEventTypes.DidCommCredentialStateChanged:
        return changed(context, payload.credentialExchangeRecord, { protocol: ifUnderWay('issue-credential') })
      case DidCommProofEventTypes.ProofStateChanged: {
        const { isVerified: verified, errorMessage } = payload.proofRecord
        // At this step the error is the verifier's own, whatever its form.
        const failedCheck = verified === false && payload.previousState === DidCommProofState.RequestSent
        const protocol = ifUnderWay('present-proof')
        return changed(context, payload.proofRecord, {
          verified,
          protocol,
          ...(failedCheck && { error: errorMessage }),
        })
      }
      case DidCommOutOfBandEventTypes.OutOfBandStateChanged: {
        const { role, outOfBandInvitation: invitation } = payload.outOfBandRecord
        if (role !== DidCommOutOfBandRole.Sender || payload.previousState !== null) return
        const tagFacts: CredoFacts = { agentContext: context }
        for (const message of invitation.getRequests() ?? []) {
          tracer.offered(message, { ...reporterOf(context), invitationId: invitation.id, tagFacts })
        }
      }
    }
  }

  // A listener would be told a tenant's id, but not its context.
  hook(root.resolve(EventEmitter), 'emit', (emit, context, event) => {
    observe(context, event as BaseEvent as StateChange)
    emit(context, event)
  })
}

/** Credo records a problem report as `<code>: <description>`, and the description is message content. */
function withoutPeerText(errorMessage: string | undefined): string | undefined {
  const [head, description] = errorMessage?.split(/ ?: /, 2) ?? []
  return description === undefined || (isCode(head) && head !== 'undefined') ? head : undefined
}
