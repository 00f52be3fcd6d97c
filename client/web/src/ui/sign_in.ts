import { Code } from "@connectrpc/connect";
import { diagnostics, hasCode } from "../api";
import type { GetStatusResponse } from "../gen/batten/v1/diagnostics_service_pb";
import { authorization, setToken } from "../token";
import { element, input, show } from "./dom";

/** Asks for a token for as long as the server wants one, and then returns its status. */
export async function signIn(): Promise<GetStatusResponse> {
  const dialog = element<HTMLDialogElement>("sign-in");
  element("sign-out").onclick = () => {
    setToken("");
    location.reload();
  };
  for (;;) {
    const hasToken = "Authorization" in authorization();
    try {
      const status = await diagnostics.getStatus({});
      show("sign-out", hasToken);
      return status;
    } catch (error) {
      if (!hasCode(error, Code.Unauthenticated)) throw error;
    }
    show("wrong-token", hasToken);
    dialog.showModal();
    await new Promise((closed) => dialog.addEventListener("close", closed, { once: true }));
    setToken(input("token").checkValidity() ? input("token").value.trim() : "");
    input("token").value = "";
  }
}
