"""The checker as a child process of `planner_tracker.certificate.trust`.

It reads {"source", "text"} as JSON, and prints its verdict as one JSON string.
"""

import json
import sys

from offline_synthesis.proof import verify
from planner_tracker.certificate.loading import parse_certificate
from planner_tracker.certificate.trust import ACCEPTED
from planner_tracker.errors import InputError, Refusal


def check(text: str, source: str) -> None:
    """A proof for the exact dynamics also serves a certificate that is marked approximate."""
    certificate = parse_certificate(text, source)
    try:
        verify(certificate)
    except Refusal as refusal:
        if certificate.exact:
            raise
        data = json.loads(text)
        del data["problem"]["approximate"]
        try:
            verify(parse_certificate(json.dumps(data), source))
        except (InputError, Refusal):
            raise refusal from None


def main() -> int:
    try:
        check(**json.load(sys.stdin))
    except (InputError, Refusal) as error:
        print(json.dumps(str(error)))
        return 2 if isinstance(error, InputError) else 1
    print(json.dumps(ACCEPTED))
    return 0


if __name__ == "__main__":
    sys.exit(main())
