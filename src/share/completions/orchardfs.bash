# shellcheck shell=bash
# Commands and options are read from the program's own help, so they cannot fall behind.
_orchardfs() {
    local word=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]} choices=
    local typed=
    # In a list of mount options, only the last is completed.
    if [[ $word == *,* && ($previous == -o || $previous == =) ]]; then
        typed=${word%,*}, word=${word##*,} previous=-o
    fi
    [[ $previous == = ]] && previous=${COMP_WORDS[COMP_CWORD - 2]##*,}
    [[ $word == = ]] && word='' previous=${previous##*,}
    # The --map of `info` takes no value.
    [[ $previous == --map && ${COMP_WORDS[1]} == info ]] && previous=
    case $previous in
    --fs | fs) choices='prodos dos pascal mfs hfs cpm rdos' ;;
    --encoding | encoding) choices='roman japanese central-european cyrillic korean simplified-chinese traditional-chinese icelandic greek turkish' ;;
    --map) choices='apm cffa' ;;
    --metadata) choices='xattr appledouble macos naps filename applesingle macbinary none' ;;
    metadata) choices='xattr appledouble macos naps filename' ;;
    -o) choices='ro rw sync shared quiet metadata=xattr metadata=appledouble metadata=macos metadata=naps metadata=filename bundle nosidecars notrash convert previews deleted nested encoding= folders sectors fs= fitnames uppercase nosparse partition= uid= gid= umask= allow_other' ;;
    *)
        if [[ $word == -* ]]; then
            local command=()
            ((COMP_CWORD > 1)) && command=("${COMP_WORDS[1]}")
            choices="--help $(orchardfs "${command[@]}" --help 2>/dev/null |
                sed -n 's/^  \(-., \)\{0,1\}\(--[a-z-]*\).*/\2/p')"
        elif ((COMP_CWORD == 1)); then
            choices=$(orchardfs --help | sed -n 's/^  \([a-z-]*\)  *[A-Z].*/\1/p')
            mapfile -t COMPREPLY < <(compgen -f -W "$choices" -- "$word")
            compopt -o filenames 2>/dev/null
            return 0
        fi
        ;;
    esac
    mapfile -t COMPREPLY < <(compgen -P "$typed" -W "$choices" -- "$word")
}
complete -o default -F _orchardfs orchardfs
