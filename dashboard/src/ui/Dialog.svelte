<script lang="ts">
  import type { Snippet } from 'svelte'
  import { messageOf } from '../api/client.ts'
  import Notice from './Notice.svelte'

  interface Props {
    title: string
    action: string
    /** The dialog stays open if this gives `false`, and shows the error if it fails. */
    onsubmit: () => unknown
    onclose: () => void
    children: Snippet
  }

  const { title, action, onsubmit, onclose, children }: Props = $props()
  let dialog: HTMLDialogElement
  let error = $state<string>()
  let busy = $state(false)

  $effect(() => dialog.showModal())

  async function submit(event: SubmitEvent): Promise<void> {
    event.preventDefault()
    busy = true
    try {
      if ((await onsubmit()) !== false) dialog.close()
    } catch (cause) {
      error = messageOf(cause)
    }
    busy = false
  }
</script>

<dialog class="card" aria-label={title} bind:this={dialog} {onclose}>
  <form class="stack" onsubmit={submit}>
    <h2>{title}</h2>
    {@render children()}
    {#if error}<Notice tone="error">{error}</Notice>{/if}
    <div class="row">
      <button type="button" class="button push" onclick={() => dialog.close()}>Cancel</button>
      <button class="button primary" disabled={busy}>{action}</button>
    </div>
  </form>
</dialog>

<style>
  dialog {
    width: 400px;
    max-height: 88vh;
    margin: 6vh auto auto;
    padding: 20px;
    overflow: auto;
    box-shadow: var(--shadow);
    color: inherit;
  }

  dialog::backdrop {
    background: #0e101466;
  }

  h2 {
    font-size: 15px;
  }

  form :global(label) {
    display: grid;
    gap: 4px;
  }

  form :global(select.field) {
    max-width: none;
  }
</style>
