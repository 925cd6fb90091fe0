<script lang="ts">
  import { untrack } from 'svelte'
  import type { NewSilence, SilencePreview } from '../../../collector/features/alerts/model/schemas.ts'
  import { get, post, request } from '../api/client.ts'
  import { Query } from '../api/query.svelte.ts'
  import { counted } from '../format/quantity.ts'
  import { withQuery } from '../shell/href.ts'
  import Dialog from '../ui/Dialog.svelte'
  import Notice from '../ui/Notice.svelte'

  interface Props {
    matching: Omit<NewSilence, 'duration'>
    onsaved: () => void
    onclose: () => void
  }

  const DURATIONS = { '30m': '30 minutes', '2h': '2 hours', '8h': '8 hours', '1d': '1 day', '7d': '1 week' }
  const { matching, onsaved, onclose }: Props = $props()
  const draft = $state({ duration: '2h', comment: '', ...untrack(() => matching) })

  const matchers = $derived({
    rule: draft.rule?.trim() || null,
    handler: draft.handler?.trim() || null,
    cause: draft.cause?.trim() || null,
    problemId: draft.problemId ?? null,
  })
  const path = $derived(withQuery('/api/silences/preview', matchers))
  const preview = new Query((signal) => get<SilencePreview>(path, signal))
  /** The question that was asked, and of which matchers. */
  let asked = $state<{ path: string; question: string }>()
  const question = $derived(asked?.path === path ? asked.question : undefined)

  function questionFor({ isEverything, isRuleUnknown, matching }: SilencePreview): string | undefined {
    if (isEverything) return 'This silences every alert, those to come included.'
    if (isRuleUnknown) return `No rule is named “${matchers.rule}”, so this matches nothing.`
    return matching === 0 && !matchers.problemId ? 'This matches no alert that is firing now.' : undefined
  }

  async function save(): Promise<boolean> {
    // Read again, since what is shown may be for what was typed a moment ago.
    const doubt = question ? undefined : questionFor(await request<SilencePreview>(path))
    if (doubt) {
      asked = { path, question: doubt }
      return false
    }
    await post('/api/silences', { ...draft, ...matchers } satisfies NewSilence)
    onsaved()
    return true
  }
</script>

<Dialog
  title={matchers.problemId ? 'Mute this problem' : 'Silence notifications'}
  action={question ? 'Silence anyway' : matchers.problemId ? 'Mute' : 'Silence'}
  onsubmit={save}
  {onclose}
>
  <p class="muted">
    {matchers.problemId ? 'Its alerts' : 'Alerts that match every field'} still show here, but nobody is told of them.
  </p>
  <label>
    For
    <select class="field" bind:value={draft.duration}>
      {#each Object.entries(DURATIONS) as [value, label] (value)}<option {value}>{label}</option>{/each}
    </select>
  </label>
  {#if !matchers.problemId}
    <label>Rule <input class="field" placeholder="Any" bind:value={draft.rule} /></label>
    <label>Handler <input class="field" placeholder="Any, or such as wallet-*" bind:value={draft.handler} /></label>
    <label>Cause <input class="field" placeholder="Any" bind:value={draft.cause} /></label>
  {/if}
  <label>Comment <input class="field" placeholder="Optional" bind:value={draft.comment} /></label>
  {#if preview.data}
    {@const { alerts, matching, firing } = preview.data}
    <div class="small" role="status">
      <p><strong>It matches {matching} of {counted(firing, 'firing alert')}.</strong></p>
      <ul class="muted">
        {#each alerts.slice(0, 5) as { id, handler, group, rule, cause } (id)}
          <li class="clip">{handler ?? group ?? rule}: {cause}</li>
        {/each}
      </ul>
    </div>
  {/if}
  {#if question}<Notice tone="stalled">{question}</Notice>{/if}
</Dialog>
