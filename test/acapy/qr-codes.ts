import type { Admin, Json } from './admin.ts'
import { credentialFilter, CREDENTIALS, proofRequest, PROOFS } from './exchanges.ts'

/** An invitation with a message attached, and no connection. */
export interface QrCode {
  invitation: Json
  threadId: string
  recordId: string
}

async function attach(agent: Admin, type: string, recordId: string, threadId: string): Promise<QrCode> {
  const attachments = [{ type, id: recordId }]
  const { invitation } = await agent.call('POST', '/out-of-band/create-invitation', { attachments })
  return { invitation, threadId, recordId }
}

/** `more` goes into the admin API's request to create the proof request. */
export async function proofCode(verifier: Admin, more: object = {}): Promise<QrCode> {
  const record = await verifier.call('POST', `${PROOFS}/create-request`, { ...proofRequest(), ...more })
  return attach(verifier, 'present-proof', record.pres_ex_id, record.thread_id)
}

export async function credentialCode(issuer: Admin, holder: Admin): Promise<QrCode> {
  const record = await issuer.call('POST', `${CREDENTIALS}/create-offer`, await credentialFilter(issuer, holder))
  return attach(issuer, 'credential-offer', record.cred_ex_id, record.thread_id)
}

export async function scan(wallet: Admin, { invitation }: Pick<QrCode, 'invitation'>): Promise<void> {
  await wallet.call('POST', '/out-of-band/receive-invitation', invitation)
}

export function attachedMessage({ invitation }: QrCode): Json {
  return invitation['requests~attach'][0].data.json
}

/** Makes the wallet sign another challenge than the verifier's, so that its presentation does not verify. */
export function changeChallenge(code: QrCode): void {
  attachedMessage(code)['request_presentations~attach'][0].data.json.options.challenge = crypto.randomUUID()
}
