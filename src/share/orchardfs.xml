<?xml version="1.0" encoding="UTF-8"?>
<!-- Where other formats share an extension, the content decides.
     StuffIt, BinHex and MacBinary are not here, as shared-mime-info defines them. -->
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-apple2-disk-image">
    <comment>Apple II disk image</comment>
    <generic-icon name="media-floppy"/>
    <magic priority="60">
      <match type="string" offset="0" value="2IMG"/>
      <match type="string" offset="0" value="WOZ1\xff"/>
      <match type="string" offset="0" value="WOZ2\xff"/>
      <!-- A ProDOS and a Pascal volume header, in block order and in DOS order. -->
      <match type="string" offset="1024" value="\0\0\3\0"><match type="byte" offset="1059" value="0x27"/></match>
      <match type="string" offset="2816" value="\0\0\3\0"><match type="byte" offset="2851" value="0x27"/></match>
      <match type="string" offset="1024" value="\0\0\6\0\0\0"/>
      <match type="string" offset="2816" value="\0\0\6\0\0\0"/>
    </magic>
    <glob pattern="*.po"/>
    <glob pattern="*.do"/>
    <glob pattern="*.dsk"/>
    <glob pattern="*.hdv"/>
    <glob pattern="*.2mg"/>
    <glob pattern="*.2img"/>
    <glob pattern="*.woz"/>
    <glob pattern="*.nib"/>
    <glob pattern="*.nb2"/>
    <glob pattern="*.d13"/>
    <glob pattern="*.sdk"/>
  </mime-type>
  <mime-type type="application/x-macintosh-mfs-disk-image">
    <comment>Macintosh disk image</comment>
    <generic-icon name="media-floppy"/>
    <magic priority="60">
      <match type="string" offset="0" value="MOOF\xff"/>
      <match type="big16" offset="1024" value="0xd2d7"><match type="big16" offset="1038" value="4"/></match>
      <match type="big16" offset="1024" value="0x4244"><match type="big16" offset="1038" value="3"/></match>
      <match type="big16" offset="1108" value="0x4244"><match type="big16" offset="82" value="0x0100"/></match>
      <match type="big16" offset="1108" value="0xd2d7"><match type="big16" offset="82" value="0x0100"/></match>
    </magic>
    <!-- A whole drive: a partition map with an HFS volume among its first entries. -->
    <magic priority="40">
      <match type="string" offset="512" value="PM\0\0"><match type="string" offset="560:3632" value="Apple_HFS"/></match>
    </magic>
    <!-- DART has no signature, but starts with a method, a kind of Macintosh floppy and its size. -->
    <magic priority="30">
      <match type="big32" offset="0" value="0x00010190" mask="0xfcffffff"/>
      <match type="big32" offset="0" value="0x00010320" mask="0xfcffffff"/>
      <match type="big32" offset="0" value="0x001005a0" mask="0xfcffffff"/>
    </magic>
    <glob pattern="*.dsk"/>
    <glob pattern="*.dc42"/>
    <glob pattern="*.hfv"/>
    <glob pattern="*.hda"/>
    <glob pattern="*.moof"/>
    <!-- Disk Copy 6 has its signature in the resource fork, so a compressed image is known by name. -->
    <glob pattern="*.ndif"/>
    <glob pattern="*.img" weight="40"/>
    <glob pattern="*.smi" weight="40"/>
  </mime-type>
  <mime-type type="application/x-shrinkit">
    <comment>ShrinkIt archive</comment>
    <generic-icon name="package-x-generic"/>
    <magic priority="60">
      <match type="string" offset="0" value="N\xf5F\xe9l\xe5"/>
      <!-- The same, inside Binary II. -->
      <match type="string" offset="0" value="\nGL"><match type="string" offset="128" value="N\xf5F\xe9l\xe5"/></match>
    </magic>
    <glob pattern="*.shk"/>
    <glob pattern="*.bxy"/>
  </mime-type>
  <mime-type type="application/x-binary-ii">
    <comment>Binary II archive</comment>
    <generic-icon name="package-x-generic"/>
    <magic priority="50">
      <match type="string" offset="0" value="\nGL"><match type="byte" offset="18" value="2"/></match>
    </magic>
    <glob pattern="*.bny"/>
    <glob pattern="*.bqy"/>
  </mime-type>
  <mime-type type="application/mac-compactpro">
    <comment>Compact Pro archive</comment>
    <generic-icon name="package-x-generic"/>
    <glob pattern="*.cpt"/>
  </mime-type>
  <mime-type type="application/x-applesingle">
    <comment>AppleSingle file</comment>
    <generic-icon name="package-x-generic"/>
    <magic priority="60">
      <match type="big32" offset="0" value="0x00051600"/>
    </magic>
    <glob pattern="*.as" weight="40"/>
  </mime-type>
</mime-info>
