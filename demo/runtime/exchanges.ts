import { DidCommMessageSender, DidCommOutboundMessageContext, type DidCommMessage } from '@credo-ts/didcomm'
import type { Link } from './connections.ts'
import type { Party } from './party.ts'
import { until } from './until.ts'

const CREDENTIALS_CONTEXT = 'https://www.w3.org/2018/credentials/v1'

type DidComm = Party['agent']['didcomm']
type Offer = Parameters<DidComm['credentials']['createOffer']>[0]
type ProofRequest = Parameters<DidComm['proofs']['createRequest']>[0]

/** An exchange that the inviter of a link has begun. */
export interface Exchange {
  threadId: string
  /** Waits until both parties have finished. */
  done(): Promise<void>
}

/** Waits until each party's record of the issuance or the proof is `done`. */
export async function untilDone(parties: Party[], threadId: string): Promise<void> {
  for (const { name, agent } of parties) {
    const { credentials, proofs } = agent.didcomm
    await until(`${name} to finish ${threadId}`, async () => {
      const found = await Promise.all([credentials.findAllByQuery({ threadId }), proofs.findAllByQuery({ threadId })])
      return found.flat()[0]?.state === 'done'
    })
  }
}

function exchange({ inviter, invitee }: Link, threadId: string): Exchange {
  return { threadId, done: () => untilDone([inviter, invitee], threadId) }
}

async function didOf({ agent }: Party): Promise<string> {
  const [known] = await agent.dids.getCreatedDids({ method: 'key' })
  if (known) return known.did
  const options = { createKey: { type: { kty: 'OKP', crv: 'Ed25519' } } }
  const { didState } = await agent.dids.create({ method: 'key', options })
  if (!didState.did) throw new Error('Credo made no did:key')
  return didState.did
}

/** Issue-credential 2.0, with a signed JSON-LD credential. */
export async function credentialOffer(issuer: Party, holder: Party): Promise<Offer> {
  const credential = {
    // Credo's type leaves out inline contexts, which JSON-LD allows.
    '@context': [CREDENTIALS_CONTEXT, { degree: 'https://schema.org/educationalCredentialAwarded' }] as string[],
    type: ['VerifiableCredential'],
    issuer: await didOf(issuer),
    issuanceDate: new Date().toISOString(),
    credentialSubject: { id: await didOf(holder), degree: 'Bachelor of Science' },
  }
  return {
    protocolVersion: 'v2',
    goalCode: 'aries.vc.issue',
    credentialFormats: {
      jsonld: { credential, options: { proofType: 'Ed25519Signature2018', proofPurpose: 'assertionMethod' } },
    },
  }
}

const degree = {
  id: 'degree',
  schema: [{ uri: CREDENTIALS_CONTEXT }],
  constraints: { fields: [{ path: ['$.credentialSubject.degree'] }] },
}

/** Present-proof 2.0, for the credential of `credentialOffer`. */
export const PROOF_REQUEST: ProofRequest = {
  protocolVersion: 'v2',
  goalCode: 'aries.vc.verify',
  proofFormats: { presentationExchange: { presentationDefinition: { id: 'graduate', input_descriptors: [degree] } } },
}

export async function offerCredential(link: Link, options?: Partial<Offer>): Promise<Exchange> {
  const { threadId } = await link.inviter.agent.didcomm.credentials.offerCredential({
    ...(await credentialOffer(link.inviter, link.invitee)),
    ...options,
    connectionId: link.inviterConnectionId,
  })
  return exchange(link, threadId)
}

export async function requestProof(link: Link, options?: Partial<ProofRequest>): Promise<Exchange> {
  const { threadId } = await link.inviter.agent.didcomm.proofs.requestProof({
    ...PROOF_REQUEST,
    ...options,
    connectionId: link.inviterConnectionId,
  })
  return exchange(link, threadId)
}

/** For an invitee that asks first. */
export async function acceptOffer({ invitee }: Link, { threadId }: Exchange): Promise<void> {
  const { credentials } = invitee.agent.didcomm
  const { id } = await until('the offer', async () => (await credentials.findAllByQuery({ threadId }))[0])
  await credentials.acceptOffer({ credentialExchangeRecordId: id })
}

/** For an invitee that asks first. It sends a problem report. */
export async function declineProof({ invitee }: Link, { threadId }: Exchange): Promise<void> {
  const { proofs } = invitee.agent.didcomm
  const { id } = await until('the proof request', async () => (await proofs.findAllByQuery({ threadId }))[0])
  await proofs.declineRequest({ proofExchangeRecordId: id, sendProblemReport: true })
}

/** Sends any message from the inviter. */
export async function send({ inviter: { agent }, inviterConnectionId }: Link, message: DidCommMessage): Promise<void> {
  const connection = await agent.didcomm.connections.getById(inviterConnectionId)
  const outbound = new DidCommOutboundMessageContext(message, { agentContext: agent.context, connection })
  await agent.context.resolve(DidCommMessageSender).sendMessage(outbound)
}
