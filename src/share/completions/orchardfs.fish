# Commands and options are read from the program's own help, so they cannot fall behind.

function __orchardfs_commands
    orchardfs --help | string replace -rf '^  ([a-z-]+) +([A-Z].*)' '$1\t$2'
end

function __orchardfs_options
    set -l words (commandline -opc)
    orchardfs $words[2] --help 2>/dev/null | string replace -rf '^  (?:-., )?(--[a-z-]+)[ A-Z]* +(.*)' '$1\t$2'
end

complete -c orchardfs -n __fish_is_first_token -a '(__orchardfs_commands)'
complete -c orchardfs -n 'string match -q -- "-*" (commandline -ct)' -a '(__orchardfs_options)'
complete -c orchardfs -l fs -x -a 'prodos dos pascal mfs hfs cpm rdos'
complete -c orchardfs -l encoding -x -a 'roman japanese central-european cyrillic korean simplified-chinese traditional-chinese icelandic greek turkish'
complete -c orchardfs -n '__fish_seen_subcommand_from create copy' -l map -x -a 'apm cffa'
complete -c orchardfs -l metadata -x -a 'xattr appledouble macos naps filename applesingle macbinary none'
complete -c orchardfs -s o -x -a '(__fish_append , ro rw sync shared quiet metadata=xattr metadata=appledouble metadata=macos metadata=naps metadata=filename bundle nosidecars notrash convert previews deleted nested encoding= folders sectors fs=prodos fs=dos fs=pascal fs=mfs fs=hfs fs=cpm fs=rdos fitnames uppercase nosparse partition= uid= gid= umask= allow_other)'
