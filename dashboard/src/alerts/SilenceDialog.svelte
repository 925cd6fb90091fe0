<script lang="ts">
  import { untrack } from 'svelte'
  import type { NewSilence } from '../../../collector/features/alerts/model/schemas.ts'
  import { post } from '../api/client.ts'
  import Dialog from '../ui/Dialog.svelte'

  interface Props {
    matching: Omit<NewSilence, 'duration'>
    onsaved: () => void
    onclose: () => void
  }

  const DURATIONS = { '30m': '30 minutes', '2h': '2 hours', '8h': '8 hours', '1d': '1 day', '7d': '1 week' }
  const { matching, onsaved, onclose }: Props = $props()
  const draft = $state({ duration: '2h', comment: '', ...untrack(() => matching) })

  async function save(): Promise<void> {
    const { rule, handler, cause } = draft
    const silence: NewSilence = { ...draft, rule: rule || null, handler: handler || null, cause: cause || null }
    await post('/api/silences', silence)
    onsaved()
  }
</script>

<Dialog title="Silence notifications" action="Silence" onsubmit={save} {onclose}>
  <p class="muted">Alerts that match every field still show here, but nobody is told of them.</p>
  <label>
    For
    <select class="field" bind:value={draft.duration}>
      {#each Object.entries(DURATIONS) as [value, label] (value)}<option {value}>{label}</option>{/each}
    </select>
  </label>
  <label>Rule <input class="field" placeholder="Any" bind:value={draft.rule} /></label>
  <label>Handler <input class="field" placeholder="Any" bind:value={draft.handler} /></label>
  <label>Cause <input class="field" placeholder="Any" bind:value={draft.cause} /></label>
  <label>Comment <input class="field" placeholder="Optional" bind:value={draft.comment} /></label>
</Dialog>
