"""What simulators print on their own account: Questa, xsim, VCS, Xcelium, Riviera, Icarus, Verilator, GHDL and UVM."""

import re

from bdvp.files.captures.names import parse_name

_SEVERE = "(error|fatal|failure)"
_VERDICT = r"(fail(ed)?|mismatch|abort(ed|ing)|critical(?! warn)|timeout(?!\W+\d))"
_NOT_A_ZERO_COUNT = r"(?!( ?reports| ?count)?\s*[:=]?\s*0\s*($|[,;.)]\s*(\D|$)|\s(warn|uvm_|fatal|error)))"
# A verdict that follows a word on its line. `err=0` is a signal, and no verdict.
_VERDICT_ON_WORD = re.compile(
    r"(\b(?=[a-f]*\d)(?:0x)?[0-9a-f]{6,}\b.*?)(?<!\bno )(?<!\b0 )(?<!without )"
    r"\b(?:err(?:or)?|fail(?:ed)?|mismatch|wrong)\b(?!\s*[=:]?\s*[\dxz]\b).*",
    re.IGNORECASE,
)
_ERROR_FORMS = (
    rf"(\*\* |%|\((assertion|report) ){_SEVERE}|\[{_SEVERE}\]",
    r"\*[EF],\w|^\s*\w+(?-i:Error): \D",
    rf"\b([UO]VM_|FATAL_){_SEVERE}\b{_NOT_A_ZERO_COUNT}",
    rf"(?<![\w/.]){_SEVERE}s?(\s*:|-\[){_NOT_A_ZERO_COUNT}",
    rf"(^[#\s]*|\d ?[fpnum]s\W+|\]\s*){_SEVERE}(!|$|\s+(?![\s:=,;|])){_NOT_A_ZERO_COUNT}",
    rf"(^[#*\s]*|\d ?[fpnum]s\W+|\]\s*|\[){_VERDICT}\b(?![,;|\t\[]|=0){_NOT_A_ZERO_COUNT}",
    rf"(?<=[^,;|] )(?<!\b0 )(?<!no )(?-i:ERROR|FAIL(ED)?)(!|$| +(?![ =:])){_NOT_A_ZERO_COUNT}",
    r"(?<![\w=:.])(?<![=:] )[1-9]\d{0,5} (errors?|mismatches)\b(?!\s*[=:])|\b(errors|fail|mismatches)\s*[=:]\s*[1-9]",
    r"\b(assert\w*|test|simulation)\b.*(?<!\b0 )\b(failed|violation)\b(?!\s*[:=]\s*0)|\bfailed at \d|\bassertion error",
    r"segmentation fault|core dumped|\btimed out|\bwatchdog (expired|fired|timeout)|\[err\]|^[#\s]*err:(?!\s*0)",
    _VERDICT_ON_WORD.pattern,
)
_ERROR = re.compile("|".join(_ERROR_FORMS), re.IGNORECASE)
# Each form has one of these, which are far quicker to look for.
_ERROR_HINT = re.compile(r"err|fa[tiu]|\*[ef],|violation|dumped|mismatch|wrong|abort|critical|time(d )?out|watchdog")
END_OF_RUN = re.compile(r"\$(finish|stop)|simulation (finished|stopped)")
# A line that holds no sample, whatever numbers are in it.
REMARK = re.compile(
    r"[#\s]*(\*\*|Time:.*(Iteration|Scope)|Errors:|(Start|End) time|Loading|run\b|vsim|VSIM|(VCD|FST) (info|warn)|"
    r"Time resolution|Chronologic|x[mr]\w+(\(64\))?:|"
    r"(UVM_|(\[\d+\] )?%)?(WARNING|Warning)\b|INFO: \[|\S+\(\w+ warning\))"
)
# What stands before the bench's own text in a report, an $info or a UVM message.
PREFIX = re.compile(
    r"^[#\s]*(KERNEL: )?(\S+\(report note\):|(\*\* )?(Note|Info):( \d+\w+\+\d+:)?|INFO: \S+:\d+:|"
    r"(\[\d+\] )?-Info: \S+ \S+:|UVM_INFO .*?\[[^\]]*\])?"
)


def less_verdict(line: str) -> str:
    """`line` without the verdict on its word, which is a sample all the same."""
    return _VERDICT_ON_WORD.sub(r"\1", line) if _ERROR_HINT.search(line.lower()) else line


def is_error(line: str) -> bool:
    """Whether `line` reports an error. A count of zero errors does not, nor a row of names that has one."""
    if not _ERROR_HINT.search(line.lower()) or not _ERROR.search(line):
        return False
    words = line.split()
    names = sum(word[0].isalpha() and parse_name(word).is_known for word in words)
    return ":" in line or names < max(2, len(words) - 1)
