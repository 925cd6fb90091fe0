import type { DidCommMessage } from '@credo-ts/didcomm'
import { credentialOffer, PROOF_REQUEST, untilDone } from './exchanges.ts'
import type { Party } from './party.ts'

/** The first message of an exchange, on a screen. No connection is made for it. */
export interface QrCode {
  threadId: string
  url: string
  /** Has the wallet scan it, and gives a function that waits until both parties have finished. */
  scan(wallet: Party): Promise<() => Promise<void>>
}

/** An out-of-band invitation (Aries RFC 0434), or the bare message with a `~service` (RFC 0056). */
export type QrForm = 'invitation' | 'legacy'

const domain = 'https://example.org'

async function show(party: Party, message: DidCommMessage, form: QrForm): Promise<QrCode> {
  const { oob } = party.agent.didcomm
  const url =
    form === 'legacy'
      ? (await oob.createLegacyConnectionlessInvitation({ message, domain })).invitationUrl
      : (await oob.createInvitation({ messages: [message], handshake: false })).outOfBandInvitation.toUrl({ domain })
  const { threadId } = message
  return {
    threadId,
    url,
    async scan(wallet) {
      const { oob, mediationRecipient } = wallet.agent.didcomm
      // Credo handles one message at a time, so a handler that asked the mediator for a route would never hear back.
      const routing = await mediationRecipient.getRouting({})
      await oob.receiveInvitationFromUrl(url, { label: wallet.name, routing })
      return () => untilDone([party, wallet], threadId)
    },
  }
}

export async function showProofRequest(verifier: Party, form: QrForm = 'invitation'): Promise<QrCode> {
  const { message } = await verifier.agent.didcomm.proofs.createRequest(PROOF_REQUEST)
  return show(verifier, message, form)
}

export async function showOffer(issuer: Party, holder: Party, form: QrForm = 'invitation'): Promise<QrCode> {
  const { message } = await issuer.agent.didcomm.credentials.createOffer(await credentialOffer(issuer, holder))
  return show(issuer, message, form)
}
