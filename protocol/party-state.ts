interface Stated {
  handler: string | null
  state: string | null
}

/**
 * The parties, as they are shown beside their agents' records. A party's state is what the messages prove, and its
 * agent's own record may know more, so that one counts wherever it is clear whose it is.
 */
export function withRecordStates<Party extends Stated>(parties: Party[], records: Stated[]): Party[] {
  return parties.map((party) => {
    const isItsHandler = ({ handler }: Stated): boolean => handler === party.handler
    const [record, another] = records.filter(isItsHandler)
    const isClear = !another && parties.filter(isItsHandler).length === 1
    return isClear && record?.state ? { ...party, state: record.state } : party
  })
}
