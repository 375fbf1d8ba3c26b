// Swagger UI, open on the four first steps. The FCA that the first one creates is filled into the others.
"use strict";

const LATER_STEPS = [["fair-shares", "get"], ["preferences/{carrier}", "put"], ["allocations", "post"]];

const ui = SwaggerUIBundle({
  url: "openapi.json",
  dom_id: "#swagger-ui",
  docExpansion: "none",
  filter: true,
  tryItOutEnabled: true,
  deepLinking: true,
  validatorUrl: null,
  defaultModelsExpandDepth: 0,
  syntaxHighlight: false, // It freezes the page for seconds on a reply with hundreds of flights.
  onComplete: () => ui.layoutActions.show(["operations-tag", "Start here"], true),
  responseInterceptor(reply) {
    if (reply.status === 201 && reply.url.endsWith("/v1/fcas")) {
      for (const [path, method] of LATER_STEPS) ui.specActions.changeParam([`/v1/fcas/{id}/${path}`, method], "id", "path", reply.obj.id);
    }
    return reply;
  },
});
